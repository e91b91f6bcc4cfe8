// Runs a Verilated board top, with standard input and output as the far end of its serial line.
// It sleeps while the design has nothing to do, and ends when its input is closed.
//
// usage: harness CLOCKS_PER_BIT

#include <poll.h>
#include <unistd.h>

#include <cstdint>
#include <cstdlib>

#include "Vtop.h"

double sc_time_stamp() { return 0; }

namespace {

// Drives the design's rx pin.
struct Sender {
    uint8_t bytes[4096];
    long count = 0, next = 0, clock = 0;

    bool empty() const { return next == count; }

    bool level(long divisor) {
        if (empty()) return true;
        const bool bit = (0x200 | bytes[next] << 1) >> clock / divisor & 1;
        if (++clock == 10 * divisor) clock = 0, ++next;
        return bit;
    }
};

// Samples the design's tx pin in the middle of each bit.
struct Receiver {
    uint8_t byte = 0;
    long clock = 0;

    bool finishes(bool level, long divisor) {
        if (!clock && level) return false;
        const long bit = clock / divisor;
        if (clock++ % divisor != divisor / 2) return false;
        if (bit < 9) byte = byte >> 1 | level << 7;
        if (bit == 9) clock = 0;
        return bit == 9 && level;
    }
};

}  // namespace

int main(int argc, char** argv) {
    if (argc != 2) return 2;
    const long divisor = std::atol(argv[1]);
    Vtop top;
    Sender sender;
    Receiver receiver;
    long quiet = 0;
    for (uint64_t clock = 0;; ++clock) {
        if (sender.empty() && clock % 256 == 0) {
            pollfd input = {0, POLLIN, 0};
            if (poll(&input, 1, quiet > 64 * divisor ? -1 : 0) > 0) {
                sender.next = 0;
                sender.count = read(0, sender.bytes, sizeof sender.bytes);
                if (sender.count <= 0) return 0;
            }
        }
        top.rst = clock < 16;
        top.rx = top.rst || sender.level(divisor);
        top.clk = 0;
        top.eval();
        top.clk = 1;
        top.eval();
        if (receiver.finishes(top.tx, divisor) && write(1, &receiver.byte, 1) != 1) return 0;
        quiet = top.busy || !top.tx || !sender.empty() ? 0 : quiet + 1;
    }
}
