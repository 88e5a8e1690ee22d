/* liquid-dsp's side of benches/channels.rs. Prints the samples per CPU second of the sum of eight
 * unshaped freqmods, each mixed to its channel. It is not charged for rounding to 8 bits. */
#include <complex.h>
#include <liquid/liquid.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define RATE 8e6
#define CHANNELS 8
#define PER_BIT 6666
#define CPU_SECONDS 2.0

static float levels[2][PER_BIT];
static float complex one[PER_BIT], sum[PER_BIT];

static double cpu_seconds(void) { return (double)clock() / CLOCKS_PER_SEC; }

int main(void) {
    freqmod modulators[CHANNELS];
    nco_crcf mixers[CHANNELS];
    for (int n = 0; n < PER_BIT; n++) levels[0][n] = 1, levels[1][n] = -1;
    for (int channel = 0; channel < CHANNELS; channel++) {
        modulators[channel] = freqmod_create(4500 / RATE);
        mixers[channel] = nco_crcf_create(LIQUID_NCO);
        nco_crcf_set_frequency(mixers[channel], 2 * M_PI * (100e3 + 25e3 * channel) / RATE);
    }
    double start = cpu_seconds(), bits = 0;
    volatile float kept = 0;
    for (; cpu_seconds() - start < CPU_SECONDS; bits++) {
        for (int n = 0; n < PER_BIT; n++) sum[n] = 0;
        for (int channel = 0; channel < CHANNELS; channel++) {
            freqmod_modulate_block(modulators[channel], levels[rand() & 1], PER_BIT, one);
            nco_crcf_mix_block_up(mixers[channel], one, one, PER_BIT);
            for (int n = 0; n < PER_BIT; n++) sum[n] += one[n];
        }
        kept += crealf(sum[rand() % PER_BIT]);
    }
    printf("%.0f\n", bits * PER_BIT / (cpu_seconds() - start));
}
