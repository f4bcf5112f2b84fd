// Clocks a Verilated design and carries bytes to and from it. simulation.py calls it by ctypes.
//
// With CLOCKS_PER_BIT defined the design is a board's top level, and the bytes cross its UART pins.
// Without, it is a device on two byte streams.

#include <cstdint>
#include <deque>

#include "Vdesign.h"
#include "verilated.h"

namespace {

constexpr uint8_t FLAG = 0x7E;
constexpr int NO_BYTE = -1;

#ifdef CLOCKS_PER_BIT

class Wires {
  public:
    static void reset(Vdesign& design, bool held) { design.hold = held; }

    void drive(Vdesign& design, std::deque<uint8_t>& input) {
        if (sent_clocks >= 10 * CLOCKS_PER_BIT) {
            design.rx = 1;
            if (input.empty()) return;
            sending = 0x200 | input.front() << 1;
            sent_clocks = 0;
            input.pop_front();
        }
        design.rx = sending >> int(sent_clocks++ / CLOCKS_PER_BIT) & 1;
    }

    int sample(Vdesign& design, std::deque<uint8_t>&) {
        if (heard_clocks == 0 && design.tx) return NO_BYTE;
        if (++heard_clocks <= (heard_bits + 0.5) * CLOCKS_PER_BIT) return NO_BYTE;
        hearing = hearing >> 1 | design.tx << 9;
        if (++heard_bits < 10) return NO_BYTE;
        heard_clocks = heard_bits = 0;
        return design.tx ? hearing >> 1 & 0xFF : NO_BYTE;
    }

  private:
    int sending = 0, sent_clocks = 11 * CLOCKS_PER_BIT;
    int hearing = 0, heard_clocks = 0, heard_bits = 0;
};

#else

class Wires {
  public:
    static void reset(Vdesign& design, bool held) { design.rst = held; }

    void drive(Vdesign& design, std::deque<uint8_t>& input) {
        design.rx___05Fvalid = !input.empty();
        if (!input.empty()) design.rx___05Fpayload = input.front();
        design.tx___05Fready = 1;
    }

    int sample(Vdesign& design, std::deque<uint8_t>& input) {
        if (design.rx___05Fvalid && design.rx___05Fready) input.pop_front();
        return design.tx___05Fvalid ? design.tx___05Fpayload : NO_BYTE;
    }
};

#endif

struct Context : VerilatedContext {
    Context() { threads(1); }
};

struct Simulation {
    Context context;
    Vdesign design{&context};
    Wires wires;
    std::deque<uint8_t> input;
    uint64_t clocks = 0;

    int tick() {
        design.clk = 0;
        wires.drive(design, input);
        design.eval();
        const int byte = wires.sample(design, input);
        design.clk = 1;
        design.eval();
        ++clocks;
        return byte;
    }
};

}  // namespace

#define EXPORT extern "C" __attribute__((visibility("default")))

EXPORT Simulation* simulation_open() { return new Simulation; }

EXPORT void simulation_close(Simulation* simulation) { delete simulation; }

EXPORT void simulation_reset(Simulation* simulation, bool held) {
    Wires::reset(simulation->design, held);
}

EXPORT void simulation_write(Simulation* simulation, const uint8_t* data, size_t size) {
    simulation->input.insert(simulation->input.end(), data, data + size);
}

EXPORT size_t simulation_unsent(Simulation* simulation) { return simulation->input.size(); }

EXPORT uint64_t simulation_clocks(Simulation* simulation) { return simulation->clocks; }

// Runs until a frame ends, or for `clocks`. `output` has room for that many bytes.
EXPORT size_t simulation_advance(Simulation* simulation, size_t clocks, uint8_t* output) {
    Verilated::threadContextp(&simulation->context);
    size_t size = 0;
    while (clocks--) {
        const int byte = simulation->tick();
        if (byte != NO_BYTE) output[size++] = byte;
        if (byte == FLAG) break;
    }
    return size;
}
