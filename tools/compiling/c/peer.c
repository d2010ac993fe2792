/* One job by our library or by CMSIS-DSP, from input.bin to output.bin. It runs as often as repeats.txt says. */
#include <stdio.h>
#include <string.h>

#include "arm_math.h"
#include "lifesign.h"
#include "tables.h"

#define SAMPLES (2 * LIFESIGN_SAMPLES)
#define SECTIONS (sizeof coefficients / sizeof coefficients[0] / 5)

#if defined(OUR_FFT) || defined(THEIR_FFT)
static int16_t input[CHIRPS * SAMPLES] LIFESIGN_ALIGNED;
static struct { int16_t bins[CHIRPS * SAMPLES], exponents[CHIRPS]; } output LIFESIGN_ALIGNED;
#else
static int32_t input[ROWS * LIFESIGN_BINS] LIFESIGN_ALIGNED, output[ROWS * LIFESIGN_BINS] LIFESIGN_ALIGNED;
#endif

#if defined(OUR_FFT)
static lifesign_range_fft_memory memory;
static void prepare(void) {}
static void run(void) { lifesign_range_fft(&memory, input, CHIRPS, output.bins, output.exponents); }

#elif defined(OUR_FILTER)
static lifesign_band_pass_memory memory;
static void prepare(void) {}
static void run(void) { lifesign_band_pass(&memory, input, ROWS, output); }

#elif defined(THEIR_FFT)
static arm_cfft_instance_q15 plan;
static void prepare(void) { arm_cfft_init_q15(&plan, LIFESIGN_SAMPLES); }
static void run(void) {
    for (int chirp = 0; chirp < CHIRPS; chirp++) {
        int16_t *bins = output.bins + chirp * SAMPLES;
#ifdef ARM_MATH_NEON
        static int16_t windowed[SAMPLES], spare[SAMPLES];
        arm_mult_q15(input + chirp * SAMPLES, window, windowed, SAMPLES);
        arm_cfft_q15(&plan, windowed, bins, spare, 0);
#else
        arm_mult_q15(input + chirp * SAMPLES, window, bins, SAMPLES);
        arm_cfft_q15(&plan, bins, 0, 1);
#endif
    }
}

#else /* each channel's samples lie together, as CMSIS-DSP wants them */
#ifdef THEIR_FILTER
static arm_biquad_casd_df1_inst_q31 plans[LIFESIGN_BINS];
static q31_t states[LIFESIGN_BINS][4 * SECTIONS];
#define INIT arm_biquad_cascade_df1_init_q31
#define FILTER arm_biquad_cascade_df1_q31
#else
static arm_biquad_cas_df1_32x64_ins_q31 plans[LIFESIGN_BINS];
static q63_t states[LIFESIGN_BINS][4 * SECTIONS];
#define INIT arm_biquad_cas_df1_32x64_init_q31
#define FILTER arm_biquad_cas_df1_32x64_q31
#endif
static void prepare(void) {
    for (int bin = 0; bin < LIFESIGN_BINS; bin++) INIT(plans + bin, SECTIONS, coefficients, states[bin], 2); /* Q29 */
}
static void run(void) {
    for (int bin = 0; bin < LIFESIGN_BINS; bin++) FILTER(plans + bin, input + bin * ROWS, output + bin * ROWS, ROWS);
}
#endif

int main(void) {
    FILE *source = fopen("input.bin", "rb"), *count = fopen("repeats.txt", "r"), *target = fopen("output.bin", "wb");
    if (!source || !count || !target || fread(input, sizeof input, 1, source) != 1) return 1;
    prepare();
    for (int repeats = fgetc(count) - '0'; repeats > 0; repeats--) run();
    return fwrite(&output, sizeof output, 1, target) != 1 || fclose(target);
}
