/* Reads a raw capture a frame at a time, and prints what the library finds:  ./example capture.bin */
#include <stdio.h>

#include "lifesign.h"

#if LIFESIGN_HAS_WIRE_TO_ECHO && LIFESIGN_HAS_PHASE && LIFESIGN_HAS_BAND_PASS
#define SHOWS_MOTION 1
#define UNIT_BITS 12 /* 2^20 to the turn leaves the filter room for 128 turns */

/* The motion, within the filter's band, of the strongest echo beyond the transmitter's own leak. */
static void print_motion(const lifesign_word *wire) {
    static lifesign_wire_to_echo_memory echo_memory;
    static lifesign_phase_memory phase_memory;
    static lifesign_band_pass_memory filter_memory;
    static int32_t echo[LIFESIGN_ECHOES * LIFESIGN_BINS * 2];
    static int64_t angles[LIFESIGN_ECHOES * LIFESIGN_BINS];
    static int32_t samples[LIFESIGN_ECHOES * LIFESIGN_BINS], filtered[LIFESIGN_ECHOES * LIFESIGN_BINS];

    lifesign_wire_to_echo(&echo_memory, wire, NULL, echo);
    lifesign_phase(&phase_memory, echo, LIFESIGN_ECHOES, angles);
    for (int at = 0; at < LIFESIGN_ECHOES * LIFESIGN_BINS; at++) samples[at] = (int32_t)(angles[at] >> UNIT_BITS);
    lifesign_band_pass(&filter_memory, samples, LIFESIGN_ECHOES, filtered);

    int strongest = 0;
    int64_t most = 0;
    for (int bin = 1 + (int)(0.2 / LIFESIGN_BIN_M); bin < LIFESIGN_BINS; bin++) {
        int64_t power = (int64_t)echo[2 * bin] * echo[2 * bin] + (int64_t)echo[2 * bin + 1] * echo[2 * bin + 1];
        if (power > most) strongest = bin, most = power;
    }
    double motion_mm = 1e3 * LIFESIGN_TURN_M * filtered[strongest] / (1L << (32 - UNIT_BITS));
    printf("  echo at %.2f m: %+.3f mm", strongest * LIFESIGN_BIN_M, motion_mm);
}
#endif

#if LIFESIGN_HAS_WIRE_TO_DOPPLER
static void print_speed(const lifesign_word *wire) {
    static lifesign_wire_to_doppler_memory memory;
    static int64_t power[LIFESIGN_SPEEDS];
    int32_t exponent, range_bin;

    lifesign_wire_to_doppler(&memory, wire, power, &exponent, &range_bin);

    int strongest = 0;
    for (int step = 1; step < LIFESIGN_SPEEDS; step++)
        if (power[step] > power[strongest]) strongest = step;
    if (strongest >= LIFESIGN_SPEEDS / 2) strongest -= LIFESIGN_SPEEDS;
    printf("  mover at %.2f m: %+.2f m/s", range_bin * LIFESIGN_BIN_M, strongest * LIFESIGN_SPEED_STEP_MPS);
}
#endif

#if LIFESIGN_HAS_WIRE_TO_POINTS
static void print_points(const lifesign_word *wire) {
    static lifesign_wire_to_points_memory memory;
    static int32_t points[LIFESIGN_MOST_POINTS * 5];
    int32_t found;

    lifesign_wire_to_points(&memory, wire, &found, points);
    printf("  %d points", (int)found);
}
#endif

int main(int argc, char **argv) {
#ifdef LIFESIGN_LOOPS
    static lifesign_word wire[LIFESIGN_LOOPS * LIFESIGN_LOOP_LENGTH] LIFESIGN_ALIGNED;
    FILE *capture = argc == 2 ? fopen(argv[1], "rb") : NULL;
    if (!capture) {
        fputs("example: name one raw capture that can be read\n", stderr);
        return 2;
    }
    for (long frame = 0; fread(wire, sizeof wire, 1, capture) == 1; frame++) {
        printf("%.3f s", frame * LIFESIGN_FRAME_S);
#if SHOWS_MOTION
        print_motion(wire);
#endif
#if LIFESIGN_HAS_WIRE_TO_DOPPLER
        print_speed(wire);
#endif
#if LIFESIGN_HAS_WIRE_TO_POINTS
        print_points(wire);
#endif
        puts("");
    }
    return fclose(capture);
#else
    (void)argc, (void)argv;
    fputs("example: this library has no function that reads frames; see how vectors.h calls the others\n", stderr);
    return 2;
#endif
}
