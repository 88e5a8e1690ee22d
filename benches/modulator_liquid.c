/* liquid-dsp's side of benches/modulator.rs. Prints the samples per CPU second of its unshaped
 * freqmod and of its shaped cpfskmod. Neither is charged for an offset or for rounding to 8 bits.
 */
#include <complex.h>
#include <liquid/liquid.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define RATE 8e6
#define DEVIATION 4500
/* 1200 baud, as nearly as cpfskmod allows. */
#define PER_BIT 6666
#define CPU_SECONDS 0.3

static float complex samples[PER_BIT];

static double cpu_seconds(void) { return (double)clock() / CLOCKS_PER_SEC; }

static double unshaped(void) {
    static float levels[2][PER_BIT];
    for (int n = 0; n < PER_BIT; n++) levels[0][n] = 1, levels[1][n] = -1;
    freqmod modulator = freqmod_create(DEVIATION / RATE);
    double start = cpu_seconds(), bits = 0;
    for (; cpu_seconds() - start < CPU_SECONDS; bits += 32) {
        for (int n = 0; n < 32; n++) {
            freqmod_modulate_block(modulator, levels[rand() & 1], PER_BIT, samples);
        }
    }
    double spent = cpu_seconds() - start;
    freqmod_destroy(modulator);
    return bits * PER_BIT / spent;
}

static double shaped(void) {
    float index = 2 * DEVIATION * PER_BIT / RATE;
    cpfskmod modulator = cpfskmod_create(1, index, PER_BIT, 1, 1.0f, LIQUID_CPFSK_GMSK);
    double start = cpu_seconds(), bits = 0;
    for (; cpu_seconds() - start < CPU_SECONDS; bits += 32) {
        for (int n = 0; n < 32; n++) cpfskmod_modulate(modulator, rand() & 1, samples);
    }
    double spent = cpu_seconds() - start;
    cpfskmod_destroy(modulator);
    return bits * PER_BIT / spent;
}

int main(void) { printf("%.0f %.0f\n", unshaped(), shaped()); }
