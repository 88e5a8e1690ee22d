/* A stand-in for libhackrf, to preload under the real SoapyHackRF.
 *
 * Like the real one it keeps four transfers in flight, fills them all on starting, and cancels them
 * on stopping. Its amplifier obeys only while it streams, and a rate change resets its filter. */
#include <libhackrf/hackrf.h>
#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "air.h"

#define TRANSFERS 4
#define TRANSFER_SAMPLES 131072
#define CHUNK 4096
/* The spare one lets the driver refill a transfer on time, before the slow work of airing it. */
#define BUFFERS (TRANSFERS + 1)

typedef struct {
    double submitted;
    int8_t parts[2 * TRANSFER_SAMPLES];
} usb_buffer;

struct hackrf_device {
    double rate, tuned_hz;
    uint32_t filter_hz;
    atomic_uint vga;
    atomic_bool amp, streaming, dead;
    pthread_t thread;
    hackrf_sample_block_cb_fn fill;
    void *context;
    air_burst burst;
    bool reported;
    usb_buffer buffers[BUFFERS];
};

static int usb(hackrf_device *device) {
    return device->dead || bench_unplugged() ? HACKRF_ERROR_LIBUSB : HACKRF_SUCCESS;
}

static void refill(hackrf_device *device, usb_buffer *buffer) {
    hackrf_transfer transfer = {.device = device,
                                .buffer = (uint8_t *)buffer->parts,
                                .buffer_length = 2 * TRANSFER_SAMPLES,
                                .valid_length = 2 * TRANSFER_SAMPLES,
                                .tx_ctx = device->context};
    device->fill(&transfer);
    buffer->submitted = bench_now();
}

static bool is_silent(const int8_t *buffer) {
    return !buffer[0] && !memcmp(buffer, buffer + 1, 2 * TRANSFER_SAMPLES - 1);
}

static void radiate(hackrf_device *device, const int8_t *buffer) {
    if (!device->reported && !is_silent(buffer)) {
        device->reported = true;
        bench_event("signal amp=%d vga=%u filter=%u", device->amp, device->vga, device->filter_hz);
    }
    float decibels = (float)device->vga + (device->amp ? 14 : 0) - 40;
    for (size_t at = 0; at < 2 * TRANSFER_SAMPLES; at += 2 * CHUNK) {
        air_sample samples[CHUNK];
        for (size_t n = 0; n < CHUNK; n++) {
            samples[n] = (air_sample){buffer[at + 2 * n], buffer[at + 2 * n + 1]};
        }
        air_transmit(&device->burst, samples, CHUNK, powf(10, decibels / 20) / 128);
    }
}

static void *stream(void *argument) {
    hackrf_device *device = argument;
    double began = bench_now();
    for (unsigned turn = 0;; turn++) {
        const usb_buffer *airing = &device->buffers[turn % BUFFERS];
        usb_buffer *spare = &device->buffers[(turn + TRANSFERS) % BUFFERS];
        double seconds = air_end(&device->burst) - began;
        air_await(&device->burst, airing->submitted);
        air_hiccup(&device->burst, seconds);
        double ends = air_end(&device->burst) + TRANSFER_SAMPLES / device->rate;
        bench_sleep_until(ends);
        if (!device->streaming) return NULL;
        if (bench_fault("unplug", seconds)) {
            device->dead = true;
            return NULL;
        }
        refill(device, spare);
        if (bench_fault("underflow", seconds)) {
            /* Empties the driver's ring, so that the driver itself meets an underflow. */
            while (!is_silent(spare->parts)) refill(device, spare);
        }
        /* Airing is the hardware's work, and must not hold up the writer that has just woken. */
        bench_sleep_until(ends + 0.002);
        radiate(device, airing->parts);
    }
}

int hackrf_start_tx(hackrf_device *device, hackrf_sample_block_cb_fn fill, void *context) {
    if (usb(device) || device->streaming) return HACKRF_ERROR_LIBUSB;
    device->fill = fill;
    device->context = context;
    device->reported = false;
    device->streaming = true;
    air_key();
    for (int n = 0; n < TRANSFERS; n++) refill(device, &device->buffers[n]);
    air_begin(&device->burst, device->rate, device->tuned_hz, bench_now());
    return pthread_create(&device->thread, NULL, stream, device) ? HACKRF_ERROR_THREAD : 0;
}

int hackrf_stop_tx(hackrf_device *device) {
    if (atomic_exchange(&device->streaming, false)) {
        pthread_join(device->thread, NULL);
        air_unkey();
    }
    device->amp = false;
    return usb(device);
}

int hackrf_is_streaming(hackrf_device *device) {
    return device->streaming && !device->dead ? HACKRF_TRUE : HACKRF_ERROR_STREAMING_STOPPED;
}

int hackrf_open_by_serial(const char *const serial, hackrf_device **device) {
    (void)serial;
    if (bench_unplugged()) return HACKRF_ERROR_NOT_FOUND;
    *device = calloc(1, sizeof **device);
    return *device ? HACKRF_SUCCESS : HACKRF_ERROR_NO_MEM;
}

int hackrf_close(hackrf_device *device) {
    hackrf_stop_tx(device);
    free(device);
    return HACKRF_SUCCESS;
}

hackrf_device_list_t *hackrf_device_list(void) {
    hackrf_device_list_t *list = calloc(1, sizeof *list);
    if (list) list->devicecount = !bench_unplugged();
    return list;
}

int hackrf_device_list_open(hackrf_device_list_t *list, int index, hackrf_device **device) {
    (void)list, (void)index;
    return hackrf_open_by_serial(NULL, device);
}

void hackrf_device_list_free(hackrf_device_list_t *list) { free(list); }
int hackrf_init(void) { return HACKRF_SUCCESS; }
int hackrf_exit(void) { return HACKRF_SUCCESS; }

int hackrf_board_id_read(hackrf_device *device, uint8_t *id) {
    *id = 2;
    return usb(device);
}

int hackrf_version_string_read(hackrf_device *device, char *version, uint8_t length) {
    snprintf(version, length, "stand-in");
    return usb(device);
}

int hackrf_board_partid_serialno_read(hackrf_device *device, read_partid_serialno_t *numbers) {
    *numbers = (read_partid_serialno_t){.serial_no = {0, 0, 0, 0x57a4d}};
    return usb(device);
}

int hackrf_si5351c_read(hackrf_device *device, uint16_t address, uint16_t *value) {
    (void)address;
    *value = 0x51;
    return usb(device);
}

int hackrf_set_sample_rate(hackrf_device *device, const double rate) {
    device->rate = rate;
    device->filter_hz = (uint32_t)(0.75 * rate);
    return usb(device);
}

int hackrf_set_baseband_filter_bandwidth(hackrf_device *device, const uint32_t hertz) {
    device->filter_hz = hertz;
    return usb(device);
}

int hackrf_set_freq(hackrf_device *device, const uint64_t hertz) {
    device->tuned_hz = (double)hertz;
    return usb(device);
}

int hackrf_set_amp_enable(hackrf_device *device, const uint8_t on) {
    device->amp = on && device->streaming;
    return usb(device);
}

int hackrf_set_txvga_gain(hackrf_device *device, uint32_t gain) {
    if (gain > 47) return HACKRF_ERROR_INVALID_PARAM;
    device->vga = gain;
    return usb(device);
}
