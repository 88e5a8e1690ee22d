/* A stand-in for librtlsdr, to preload under the real SoapyRTLSDR. It hears the air in real time,
 * with noise and the offset at zero frequency that the real one has. */
#include <math.h>
#include <rtl-sdr.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "air.h"

/* The deviation of each part of the noise, at 1.536 Msps, as a share of full scale. */
#define NOISE 0.15
#define ZERO_OFFSET 0.02f

struct rtlsdr_dev {
    atomic_uint rate, tuned_hz;
    atomic_int correction_ppm, gain;
    atomic_bool cancelled;
    uint64_t random;
    /* Its crystal's speed, which sets both the tuning and the sample rate. */
    double clock;
};

/* The sum of four random bytes is near enough to Gaussian. */
static float noise(rtlsdr_dev_t *device) {
    device->random = device->random * 6364136223846793005u + 1442695040888963407u;
    uint32_t bytes = (uint32_t)(device->random >> 32);
    uint32_t sum = (bytes & 255) + (bytes >> 8 & 255) + (bytes >> 16 & 255) + (bytes >> 24);
    return ((float)sum - 510) / 147.8f;
}

static uint8_t digitise(float level) {
    float value = 128 + 128 * level;
    return value < 0 ? 0 : value > 255 ? 255 : (uint8_t)value;
}

/* Fills `buffer` with `count` samples from `time` on, and carries the mixer's phase on. */
static void hear(rtlsdr_dev_t *device, double time, double *turns, uint8_t *buffer, size_t count) {
    double rate = device->rate * device->clock;
    double step = AIR_RATE / rate, position = time * AIR_RATE;
    uint64_t first = (uint64_t)position;
    size_t cells = (size_t)(count * step) + 3;
    air_sample *air = malloc(cells * sizeof *air);
    if (!air) abort();
    air_receive(first, air, cells);

    double tuned_hz = device->tuned_hz * device->clock / (1 + device->correction_ppm * 1e-6);
    double shift = (AIR_CENTRE_HZ - tuned_hz) / rate;
    double re = fabs(shift) < 0.5 ? cos(2 * M_PI * *turns) : 0;
    double im = fabs(shift) < 0.5 ? sin(2 * M_PI * *turns) : 0;
    double turn_re = cos(2 * M_PI * shift), turn_im = sin(2 * M_PI * shift);
    float spread = (float)(NOISE * sqrt(device->rate / 1.536e6));
    for (size_t n = 0; n < count; n++) {
        double at = position - first + n * step, part = at - (int)at;
        const air_sample *near = air + (int)at;
        double x = near[0].re + part * (near[1].re - near[0].re);
        double y = near[0].im + part * (near[1].im - near[0].im);
        buffer[2 * n] = digitise((float)(x * re - y * im) + spread * noise(device) + ZERO_OFFSET);
        buffer[2 * n + 1] = digitise((float)(x * im + y * re) + spread * noise(device));
        double next_re = re * turn_re - im * turn_im;
        im = re * turn_im + im * turn_re;
        re = next_re;
    }
    *turns = fmod(*turns + count * shift, 1);
    free(air);
}

int rtlsdr_read_async(rtlsdr_dev_t *device, rtlsdr_read_async_cb_t deliver, void *context,
                      uint32_t buffers, uint32_t bytes) {
    (void)buffers;
    uint8_t *buffer = malloc(bytes);
    if (!buffer) return -1;
    bench_event("listening");
    double time = bench_now(), turns = 0;
    while (!device->cancelled) {
        double end = time + bytes / 2.0 / (device->rate * device->clock);
        bench_sleep_until(end);
        hear(device, time, &turns, buffer, bytes / 2);
        if (!bench_has("receiver-unplugged")) deliver(buffer, bytes, context);
        time = end;
    }
    device->cancelled = false;
    free(buffer);
    return 0;
}

int rtlsdr_cancel_async(rtlsdr_dev_t *device) {
    device->cancelled = true;
    return 0;
}

int rtlsdr_open(rtlsdr_dev_t **device, uint32_t index) {
    *device = index == 0 && !bench_has("receiver-unplugged") ? calloc(1, sizeof **device) : NULL;
    if (!*device) return -1;
    (*device)->rate = 2048000;
    const char *ppm = getenv("STAND_IN_RECEIVER_PPM");
    (*device)->clock = 1 + (ppm ? strtod(ppm, NULL) : 0) * 1e-6;
    return 0;
}

int rtlsdr_close(rtlsdr_dev_t *device) {
    free(device);
    return 0;
}

int rtlsdr_get_device_usb_strings(uint32_t index, char *maker, char *product, char *serial) {
    if (maker) strcpy(maker, "pagerd");
    if (product) strcpy(product, "RTL2838");
    if (serial) strcpy(serial, "stand-in");
    return index == 0 ? 0 : -1;
}

int rtlsdr_set_sample_rate(rtlsdr_dev_t *device, uint32_t rate) {
    if (rate <= 225000 || (rate > 300000 && rate <= 900000) || rate > 3200000) return -22;
    device->rate = rate;
    return 0;
}

int rtlsdr_set_center_freq(rtlsdr_dev_t *device, uint32_t hertz) {
    device->tuned_hz = hertz;
    return 0;
}

int rtlsdr_set_freq_correction(rtlsdr_dev_t *device, int ppm) {
    return atomic_exchange(&device->correction_ppm, ppm) == ppm ? -2 : 0;
}

int rtlsdr_set_tuner_gain(rtlsdr_dev_t *device, int tenths) {
    device->gain = tenths;
    return 0;
}

int rtlsdr_get_tuner_gains(rtlsdr_dev_t *device, int *tenths) {
    (void)device;
    static const int steps[] = {0, 125, 254, 372, 496};
    if (tenths) memcpy(tenths, steps, sizeof steps);
    return sizeof steps / sizeof *steps;
}

uint32_t rtlsdr_get_device_count(void) { return 1; }
int rtlsdr_get_index_by_serial(const char *serial) { return strcmp(serial, "stand-in") ? -3 : 0; }
uint32_t rtlsdr_get_sample_rate(rtlsdr_dev_t *device) { return device->rate; }
uint32_t rtlsdr_get_center_freq(rtlsdr_dev_t *device) { return device->tuned_hz; }
int rtlsdr_get_freq_correction(rtlsdr_dev_t *device) { return device->correction_ppm; }
int rtlsdr_get_tuner_gain(rtlsdr_dev_t *device) { return device->gain; }

/* The rest have no effect on this bench. */
#pragma GCC diagnostic ignored "-Wunused-parameter"
const char *rtlsdr_get_device_name(uint32_t index) { return "Stand-in RTL-SDR"; }
enum rtlsdr_tuner rtlsdr_get_tuner_type(rtlsdr_dev_t *device) { return RTLSDR_TUNER_R820T; }
int rtlsdr_reset_buffer(rtlsdr_dev_t *device) { return 0; }
int rtlsdr_set_agc_mode(rtlsdr_dev_t *device, int on) { return 0; }
int rtlsdr_set_bias_tee(rtlsdr_dev_t *device, int on) { return 0; }
int rtlsdr_set_direct_sampling(rtlsdr_dev_t *device, int on) { return 0; }
int rtlsdr_set_offset_tuning(rtlsdr_dev_t *device, int on) { return 0; }
int rtlsdr_set_testmode(rtlsdr_dev_t *device, int on) { return 0; }
int rtlsdr_set_tuner_bandwidth(rtlsdr_dev_t *device, uint32_t hertz) { return 0; }
int rtlsdr_set_tuner_gain_mode(rtlsdr_dev_t *device, int manual) { return 0; }
int rtlsdr_set_tuner_if_gain(rtlsdr_dev_t *device, int stage, int gain) { return 0; }
