# Arty A7-100T (XC7A100TI, CSG324). tests/host/hardware/test_constraints.py checks the build against this.

# 100 MHz oscillator
set_property LOC E3 [get_ports "clk100_0__io"]
set_property IOSTANDARD "LVCMOS33" [get_ports "clk100_0__io"]
create_clock -name clk100_0__io -period 10.0 [get_nets "clk100_0__io"]

# Reset: BTN0
set_property LOC D9 [get_ports "button_0__io"]
set_property IOSTANDARD "LVCMOS33" [get_ports "button_0__io"]

# Channel B of the FT2232H
set_property LOC A9 [get_ports "uart_0__rx__io"]
set_property IOSTANDARD "LVCMOS33" [get_ports "uart_0__rx__io"]
set_property LOC D10 [get_ports "uart_0__tx__io"]
set_property IOSTANDARD "LVCMOS33" [get_ports "uart_0__tx__io"]

# LD4 for a failed request, LD5 for ready and busy
set_property LOC H5 [get_ports "led_0__io"]
set_property IOSTANDARD "LVCMOS33" [get_ports "led_0__io"]
set_property LOC J5 [get_ports "led_1__io"]
set_property IOSTANDARD "LVCMOS33" [get_ports "led_1__io"]

# Supply voltages
set_property INTERNAL_VREF 0.675 [get_iobanks 34]
set_property CFGBVS VCCO [current_design]
set_property CONFIG_VOLTAGE 3.3 [current_design]
