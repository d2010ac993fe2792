/* Three kernels in plain C, as docs/arithmetic.md describes them. The golden headers are included by the compiler. */
#include <stdio.h>
#include <stdlib.h>

#define N RANGE_FFT_WINDOW_DIM0
#define SAMPLES RANGE_FFT_ADC_DIM2
#define COUNT(array) (int)(sizeof(array) / sizeof(*(array)))

typedef struct { int re, im; } point;

static int mul(int a, int b) { return (a * b + (1 << 14)) >> 15; }

static void save(const char *name, const void *data, size_t bytes) {
    FILE *file = fopen(name, "wb");
    fwrite(data, 1, bytes, file);
    fclose(file);
}

static int make_room(point *x, int limit) {
    int peak = 0, k = 0;
    for (int n = 0; n < N; n++) {
        if (abs(x[n].re) > peak) peak = abs(x[n].re);
        if (abs(x[n].im) > peak) peak = abs(x[n].im);
    }
    while (mul(peak, range_fft_step_down[k]) < -limit) k++;
    for (int n = 0; n < N; n++) x[n] = (point){mul(x[n].re, range_fft_step_down[k]), mul(x[n].im, range_fft_step_down[k])};
    return k;
}

static void butterfly(point *x, int step, int radix) {
    point a = x[0], b = x[step];
    if (radix == 2) {
        x[0] = (point){a.re + b.re, a.im + b.im};
        x[step] = (point){a.re - b.re, a.im - b.im};
        return;
    }
    point c = x[2 * step], d = x[3 * step];
    x[0] = (point){a.re + b.re + c.re + d.re, a.im + b.im + c.im + d.im};
    x[step] = (point){a.re + b.im - c.re - d.im, a.im - b.re - c.im + d.re};
    x[2 * step] = (point){a.re - b.re + c.re - d.re, a.im - b.im + c.im - d.im};
    x[3 * step] = (point){a.re - b.im - c.re + d.im, a.im + b.re - c.im - d.re};
}

static int one_chirp(const int16_t *adc, int16_t *out) {
    point x[N] = {{0, 0}};
    int bits = 0, shift = 0, first = N & 0xAAAA ? 2 : 4;
    for (int n = 0; n < 2 * SAMPLES; n++) bits |= abs(adc[n]);
    while (shift < 15 && bits << (shift + 1) < 32768) shift++;
    for (int n = 0; n < SAMPLES; n++)
        x[n] = (point){mul(adc[2 * n] * (1 << shift), range_fft_window[n]), mul(adc[2 * n + 1] * (1 << shift), range_fft_window[n])};
    int exponent = -2 * shift;
    const int16_t *twiddles = range_fft_twiddles;
    for (int span = N, radix = first; span > 1; span /= radix, radix = 4) {
        int step = span / radix;
        if (span < N) exponent += make_room(x, span > 4 ? 5790 : 8190);
        for (int group = 0; group < N; group += span)
            for (int j = 0; j < step; j++) {
                butterfly(x + group + j, step, radix);
                for (int m = 1; m < radix && (j || span == N); m++) {
                    const int16_t *w = twiddles + 2 * (j * (radix - 1) + m - 1);
                    point *z = x + group + j + m * step;
                    *z = (point){mul(z->re, w[0]) - mul(z->im, w[1]), mul(z->re, w[1]) + mul(z->im, w[0])};
                }
            }
        twiddles += 2 * step * (radix - 1);
    }
    for (int bin = 0; bin < N; bin++) {
        int at = 0, rest = bin;
        for (int span = N, radix = first; span > 1; rest /= radix, span /= radix, radix = 4) at += rest % radix * (span / radix);
        out[2 * bin] = x[at].re, out[2 * bin + 1] = x[at].im;
    }
    return exponent;
}

static uint32_t arctangent(int64_t x, int64_t y) {
    uint32_t bits = llabs(x) | llabs(y), angle = 0;
    if (!bits) return 0;
    int spare = __builtin_clz(bits) - 3;
    x = spare > 0 ? x * (1 << spare) : x >> -spare;
    y = spare > 0 ? y * (1 << spare) : y >> -spare;
    if (x < 0) x = -x, y = -y, angle = 1u << 31;
    for (int k = 0; k < COUNT(phase_angles); k++) {
        int64_t sign = y < 0 ? -1 : 1, longer = x + llabs(y >> k);
        y -= sign * (x >> k), x = longer, angle += sign * phase_angles[k];
    }
    return angle;
}

int main(void) {
    static int16_t mantissas[COUNT(range_fft_expected_mantissas)], exponents[COUNT(range_fft_expected_exponents)];
    for (int chirp = 0; chirp < COUNT(exponents); chirp++)
        exponents[chirp] = one_chirp(range_fft_adc + 2 * SAMPLES * chirp, mantissas + 2 * N * chirp);
    save("range_fft_mantissas.bin", mantissas, sizeof mantissas);
    save("range_fft_exponents.bin", exponents, sizeof exponents);

    static int64_t phase[COUNT(phase_expected_phase)];
    for (int n = 0; n < COUNT(phase); n++) {
        int64_t last = n < PHASE_IQ_DIM1 ? 0 : phase[n - PHASE_IQ_DIM1];
        phase[n] = last + (int32_t)(arctangent(phase_iq[2 * n], phase_iq[2 * n + 1]) - (uint32_t)last);
    }
    save("phase_phase.bin", phase, sizeof phase);

    static int32_t data[COUNT(band_pass_samples)];
    for (int n = 0; n < COUNT(data); n++) data[n] = band_pass_samples[n];
    for (const int32_t *c = band_pass_coefficients; c < band_pass_coefficients + COUNT(band_pass_coefficients); c += 5)
        for (int channel = 0; channel < BAND_PASS_SAMPLES_DIM1; channel++) {
            int64_t x1 = 0, x2 = 0, y1 = 0, y2 = 0, error = 0;
            for (int n = channel; n < COUNT(data); n += BAND_PASS_SAMPLES_DIM1) {
                int64_t x = data[n], total = error + c[0] * x + c[1] * x1 + c[2] * x2 + c[3] * y1 + c[4] * y2, y = total >> 29;
                error = total & ((1 << 29) - 1);
                x2 = x1, x1 = x, y2 = y1, data[n] = y1 = y > INT32_MAX ? INT32_MAX : y < INT32_MIN ? INT32_MIN : y;
            }
        }
    save("band_pass_filtered.bin", data, sizeof data);
    return 0;
}
