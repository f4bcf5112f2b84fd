"""The gateware of `faultstream_hdl.protocol`: framing, commands, replies and a UART."""
