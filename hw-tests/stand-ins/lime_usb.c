/* A stand-in for libusb with one LimeSDR Mini on its bus, to preload under the real LimeSuite.
 *
 * The board has no memory for samples, which is the hardest case: a transfer ends as its last
 * sample airs, and the air is empty if the next has not been submitted by then. */
#include <libusb.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "air.h"
#include "lime_board.h"

#define CONTROL_OUT 0x02
#define CONTROL_IN 0x82
#define SERIAL_INDEX 3
#define PACKET_BYTES 4096
#define PACKET_HEADER_BYTES 16
#define MAX_PENDING 64
/* Short, since LimeSuite waits for its event threads when the process ends. */
#define IDLE_NANOSECONDS 50000000

/* LimeSuite has a context for each kind of USB chip, and looks for devices in each. */
struct libusb_device {
    libusb_context *context;
};

struct libusb_context {
    libusb_device board;
    libusb_device *list[2];
};

struct libusb_device_handle {
    libusb_context *context;
    /* A handle stays dead when its device comes back. */
    bool dead;
};

typedef struct {
    struct libusb_transfer *transfer;
    double submitted;
    bool cancelled;
} pending_transfer;

/* Guards the board and the queue. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t submitted = PTHREAD_COND_INITIALIZER;
static pending_transfer queue[MAX_PENDING];
static size_t queued;
static uint8_t control_reply[LIME_CONTROL_BYTES];
static bool in_burst;

/* Only the thread that handles events touches these. */
static air_burst burst;
static double began;

static bool is_gone(libusb_device_handle *handle) {
    handle->dead = handle->dead || bench_unplugged();
    return handle->dead;
}

int libusb_bulk_transfer(libusb_device_handle *handle, unsigned char endpoint, unsigned char *data,
                         int length, int *transferred, unsigned timeout) {
    (void)timeout;
    pthread_mutex_lock(&lock);
    bool gone = is_gone(handle);
    if (!gone && length == LIME_CONTROL_BYTES) {
        if (endpoint == CONTROL_OUT) lime_control(data, control_reply);
        if (endpoint == CONTROL_IN) memcpy(data, control_reply, sizeof control_reply);
        in_burst = in_burst && lime_read_settings().streaming;
    }
    pthread_mutex_unlock(&lock);
    *transferred = gone ? 0 : length;
    return gone ? LIBUSB_ERROR_NO_DEVICE : LIBUSB_SUCCESS;
}

int libusb_submit_transfer(struct libusb_transfer *transfer) {
    pthread_mutex_lock(&lock);
    bool gone = is_gone(transfer->dev_handle);
    if (queued == MAX_PENDING) abort();
    if (!gone) queue[queued++] = (pending_transfer){transfer, bench_now(), false};
    pthread_cond_broadcast(&submitted);
    pthread_mutex_unlock(&lock);
    return gone ? LIBUSB_ERROR_NO_DEVICE : LIBUSB_SUCCESS;
}

int libusb_cancel_transfer(struct libusb_transfer *transfer) {
    int result = LIBUSB_ERROR_NOT_FOUND;
    pthread_mutex_lock(&lock);
    for (size_t n = 0; n < queued; n++) {
        if (queue[n].transfer != transfer) continue;
        queue[n].cancelled = true;
        result = LIBUSB_SUCCESS;
    }
    pthread_mutex_unlock(&lock);
    return result;
}

static size_t samples_in(int bytes) {
    int packets = (bytes + PACKET_BYTES - 1) / PACKET_BYTES;
    return (size_t)(bytes - packets * PACKET_HEADER_BYTES) / (2 * sizeof(int16_t));
}

static void radiate(const struct libusb_transfer *transfer, lime_settings settings) {
    float gain = settings.band ? powf(10, (float)(settings.pad_db - 46) / 20) / 32768 : 0;
    for (int at = 0; at < transfer->length; at += PACKET_BYTES) {
        int left = transfer->length - at;
        size_t count = samples_in(left < PACKET_BYTES ? left : PACKET_BYTES);
        int16_t parts[PACKET_BYTES / 4][2];
        air_sample samples[PACKET_BYTES / 4];
        memcpy(parts, transfer->buffer + at + PACKET_HEADER_BYTES, count * sizeof *parts);
        for (size_t n = 0; n < count; n++) samples[n] = (air_sample){parts[n][0], parts[n][1]};
        air_transmit(&burst, samples, count, gain);
    }
}

/* Takes as long as the transfer does. */
static enum libusb_transfer_status carry(pending_transfer next) {
    pthread_mutex_lock(&lock);
    lime_settings settings = lime_read_settings();
    bool gone = is_gone(next.transfer->dev_handle), opens_burst = !in_burst;
    in_burst = true;
    pthread_mutex_unlock(&lock);

    if (gone) return LIBUSB_TRANSFER_NO_DEVICE;
    if (next.cancelled) return LIBUSB_TRANSFER_CANCELLED;
    if (opens_burst) {
        began = next.submitted;
        air_begin(&burst, settings.rate, settings.tuned_hz, began);
        bench_event("signal PAD=%d BAND%d", settings.pad_db, settings.band);
    }
    double seconds = air_end(&burst) - began;
    if (bench_fault("unplug", seconds)) return LIBUSB_TRANSFER_NO_DEVICE;
    if (bench_has("failing") || bench_fault("lost-transfer", seconds)) return LIBUSB_TRANSFER_ERROR;
    air_await(&burst, next.submitted);
    air_hiccup(&burst, seconds);
    radiate(next.transfer, settings);
    bench_sleep_until(air_end(&burst));
    return LIBUSB_TRANSFER_COMPLETED;
}

/* Gives no transfer if this context has none for a while. */
static pending_transfer await_transfer(const libusb_context *context) {
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_nsec += IDLE_NANOSECONDS;
    until.tv_sec += until.tv_nsec / 1000000000;
    until.tv_nsec %= 1000000000;
    pending_transfer next = {0};
    pthread_mutex_lock(&lock);
    do {
        if (queued && queue[0].transfer->dev_handle->context == context) next = queue[0];
    } while (!next.transfer && !pthread_cond_timedwait(&submitted, &lock, &until));
    pthread_mutex_unlock(&lock);
    return next;
}

int libusb_handle_events_timeout_completed(libusb_context *context, struct timeval *timeout,
                                           int *completed) {
    (void)timeout, (void)completed;
    pending_transfer next = await_transfer(context);
    struct libusb_transfer *transfer = next.transfer;
    if (!transfer) return LIBUSB_SUCCESS;
    transfer->status = carry(next);
    transfer->actual_length = transfer->status == LIBUSB_TRANSFER_COMPLETED ? transfer->length : 0;
    pthread_mutex_lock(&lock);
    memmove(queue, queue + 1, --queued * sizeof *queue);
    pthread_mutex_unlock(&lock);
    transfer->callback(transfer);
    return LIBUSB_SUCCESS;
}

int libusb_init(libusb_context **made) {
    libusb_context *context = *made = calloc(1, sizeof *context);
    if (!context) return LIBUSB_ERROR_NO_MEM;
    context->board.context = context;
    context->list[0] = &context->board;
    return LIBUSB_SUCCESS;
}

void libusb_exit(libusb_context *context) { free(context); }

ssize_t libusb_get_device_list(libusb_context *context, libusb_device ***list) {
    *list = context->list;
    return !bench_unplugged();
}

int libusb_open(libusb_device *device, libusb_device_handle **handle) {
    *handle = calloc(1, sizeof **handle);
    if (!*handle) return LIBUSB_ERROR_NO_MEM;
    (*handle)->context = device->context;
    return LIBUSB_SUCCESS;
}

void libusb_close(libusb_device_handle *handle) { free(handle); }

struct libusb_transfer *libusb_alloc_transfer(int packets) {
    (void)packets;
    return calloc(1, sizeof(struct libusb_transfer));
}

void libusb_free_transfer(struct libusb_transfer *transfer) { free(transfer); }

#pragma GCC diagnostic ignored "-Wunused-parameter"

int libusb_reset_device(libusb_device_handle *handle) {
    pthread_mutex_lock(&lock);
    lime_power_on();
    pthread_mutex_unlock(&lock);
    return LIBUSB_SUCCESS;
}

int libusb_get_device_descriptor(libusb_device *device, struct libusb_device_descriptor *facts) {
    /* An FT601. */
    *facts = (struct libusb_device_descriptor){
        .idVendor = 0x0403, .idProduct = 0x601f, .iSerialNumber = SERIAL_INDEX};
    return LIBUSB_SUCCESS;
}

int libusb_get_string_descriptor_ascii(libusb_device_handle *handle, uint8_t index,
                                       unsigned char *text, int length) {
    return snprintf((char *)text, (size_t)length, index == SERIAL_INDEX ? "57A4D" : "LimeSDR Mini");
}

/* The rest have no effect on this bench. */
int libusb_set_option(libusb_context *context, enum libusb_option option, ...) { return 0; }
void libusb_free_device_list(libusb_device **list, int unreference) {}
int libusb_get_device_speed(libusb_device *device) { return LIBUSB_SPEED_SUPER; }
int libusb_kernel_driver_active(libusb_device_handle *handle, int interface) { return 0; }
int libusb_claim_interface(libusb_device_handle *handle, int interface) { return 0; }
int libusb_release_interface(libusb_device_handle *handle, int interface) { return 0; }
