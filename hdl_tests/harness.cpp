// Streams a file of beats through a Verilated core under light random stalls, and writes the
// beats that come out. traffic.py defines the files. HAS_USER and HAS_TAG say which ports it has,
// SYNDROME_BYTES sizes s_axis_tuser, and REQUEST lists the ports of a frame's request, each as
// FIELD(name, width).
//
// usage: harness STIMULUS OBSERVED FAULT INPUT_BYTES OUTPUT_BYTES BEATS_OUT PATIENCE QUIET SEED
//
// With a negative SEED nothing stalls, and it prints the clock at which each frame has left.

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <random>
#include <vector>

#include "Vtop.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

constexpr size_t SIDE = 5, TAG = 4, TRAILER = SIDE + TAG + 1;

double sc_time_stamp() { return 0; }

int main(int argc, char** argv) {
    if (argc != 10) return 2;
    FILE* stimulus = std::fopen(argv[1], "rb");
    FILE* observed = std::fopen(argv[2], "wb");
    if (!stimulus || !observed) return 2;
    const size_t input_bytes = std::atoll(argv[4]), output_bytes = std::atoll(argv[5]);
    const long long patience = std::atoll(argv[7]), quiet = std::atoll(argv[8]);
    long long beats_due = std::atoll(argv[6]);
    const bool timed = std::atoll(argv[9]) < 0;
    std::minstd_rand random(std::atoll(argv[9]) + 1);

    Vtop top;
    if (sizeof top.s_axis_tdata < input_bytes || sizeof top.m_axis_tdata < output_bytes) return 2;
#if VM_TRACE
    Verilated::traceEverOn(true);
    VerilatedVcdC waves;
    top.trace(&waves, 99);
    waves.open("dump.vcd");
    uint64_t time = 0;
#endif
    auto set_clock = [&](bool level) {
        top.clk = level;
        top.eval();
#if VM_TRACE
        waves.dump(time += 5000);
#endif
    };

    top.rst = 1;
    set_clock(0);
    set_clock(1);
    top.rst = 0;

    // Verilator stores ports of any width as little-endian words, as the files do.
    std::vector<uint8_t> in(input_bytes + SYNDROME_BYTES + TRAILER), out(output_bytes + TRAILER);
    const uint8_t* const trailer = &in[input_bytes + SYNDROME_BYTES];
    const char* fault = nullptr;
    bool taken = true;
    for (long long waited = 0, clock = 0; !fault && (beats_due || waited < quiet); ++clock) {
        const auto dice = timed ? 255 : random();
        if (taken) {
            top.s_axis_tvalid = dice % 16 && std::fread(in.data(), in.size(), 1, stimulus);
            std::memcpy(static_cast<void*>(&top.s_axis_tdata), in.data(), input_bytes);
#if SYNDROME_BYTES
            std::memcpy(static_cast<void*>(&top.s_axis_tuser), &in[input_bytes], SYNDROME_BYTES);
#endif
            uint64_t request = 0;
            std::memcpy(&request, trailer, SIDE);
#define FIELD(name, width) top.name = request & ((1ull << width) - 1), request >>= width;
            REQUEST
#if HAS_TAG
            std::memcpy(&top.s_axis_tid, trailer + SIDE, sizeof top.s_axis_tid);
#endif
            top.s_axis_tlast = in.back();
        }
        top.m_axis_tready = dice / 16 % 16 != 0;
        set_clock(0);
        taken = !top.s_axis_tvalid || top.s_axis_tready;
        ++waited;
        if (top.m_axis_tvalid && !beats_due) {
            fault = "more frames came out than went in";
        } else if (top.m_axis_tvalid && top.m_axis_tready) {
            std::memcpy(out.data(), &top.m_axis_tdata, output_bytes);
#if HAS_USER
            const uint64_t user = top.m_axis_tuser;
            std::memcpy(&out[output_bytes], &user, SIDE);
#endif
#if HAS_TAG
            const uint32_t tag = top.m_axis_tid;
            std::memcpy(&out[output_bytes + SIDE], &tag, TAG);
#endif
            out.back() = top.m_axis_tlast;
            std::fwrite(out.data(), out.size(), 1, observed);
            if (timed && out.back()) std::printf("%lld\n", clock);
            --beats_due;
            waited = 0;
        } else if (waited > patience) {
            fault = "no whole frame came in time";
        }
        set_clock(1);
        if (clock % 4096 == 0) std::puts(""), std::fflush(stdout);  // A sign of life.
    }
#if VM_TRACE
    waves.close();
#endif
    top.final();
    if (FILE* file = fault ? std::fopen(argv[3], "w") : nullptr) std::fputs(fault, file);
    return std::fclose(observed) || fault;
}
