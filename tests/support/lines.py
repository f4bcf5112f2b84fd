"""Transports that record or spoil what crosses them."""

from faultstream_hdl.protocol import ESCAPE, FLAG, RESET

FAULTS = (
    "drop",
    "flip",
    "repeat",
    "insert",
    "drop frame",
    "repeat frame",
    "delay frame",
    "replay",
    "reset",
)


class Tap:
    """Keeps what was sent and received. Closing it leaves the simulation open."""

    def __init__(self, simulation):
        self.simulation = simulation
        self.sent, self.received = bytearray(), bytearray()

    def write(self, data):
        self.sent += data
        self.simulation.write(data)

    def read(self):
        data = self.simulation.read()
        self.received += data
        return data

    def close(self):
        pass


class Spoiler:
    """One direction of a line. `plan` maps the number of a byte to the fault that strikes there."""

    def __init__(self, random, simulation):
        self.random, self.simulation = random, simulation
        self.history = bytearray()
        self.struck = 0
        self.arm({})

    def arm(self, plan):
        self.plan, self.position = plan, 0
        self.frame, self.frame_fault, self.delayed = bytearray(), None, b""

    def carry(self, data):
        out = bytearray()
        for byte in data:
            fault = self.plan.get(self.position)
            self.position += 1
            self.struck += fault is not None
            self.history.append(byte)
            if fault and fault.endswith("frame"):
                self.frame_fault = fault
            self.frame += self.spoil(byte, fault)
            if byte == FLAG:
                out += self.end_frame()
        del self.history[:-2000]
        return bytes(out)

    def spoil(self, byte, fault):
        random = self.random
        if fault == "drop":
            return b""
        if fault == "flip":
            return bytes(
                [byte ^ random.choice([1 << random.randrange(8), random.randrange(1, 256)])]
            )
        if fault == "repeat":
            return bytes([byte, byte])
        if fault == "insert":
            noise = [FLAG, ESCAPE, RESET, 0, *random.randbytes(4)]
            return bytes([*random.choices(noise, k=random.choice([1, 1, 2, 20])), byte])
        if fault == "replay":
            return self.history[random.randrange(len(self.history)) :]
        if fault == "reset":
            self.simulation.reset()
        return bytes([byte])

    def end_frame(self):
        frame, fault, delayed = bytes(self.frame), self.frame_fault, self.delayed
        self.frame, self.frame_fault = bytearray(), None
        self.delayed = frame if fault == "delay frame" else b""
        return frame * {None: 1, "repeat frame": 2}.get(fault, 0) + delayed


class FaultyLine:
    def __init__(self, simulation, random):
        self.simulation = simulation
        self.out, self.back = Spoiler(random, simulation), Spoiler(random, simulation)

    def write(self, data):
        self.simulation.write(self.out.carry(data))

    def read(self):
        while data := self.simulation.read():
            if carried := self.back.carry(data):
                return carried
        return b""

    def close(self):
        pass
