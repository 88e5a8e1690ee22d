#include "air.h"

#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define TRANSMITTER_PPM 2.0
#define CELLS_PER_WRITE 1024
#define MAX_FORGIVEN_DELAY 0.3
#define HICCUP 0.01
#define NEIGHBOUR_GAIN 0.5f

static const char *path_of(const char *name) {
    static _Thread_local char path[PATH_MAX];
    const char *folder = getenv("STAND_IN_FOLDER");
    if (!folder) {
        fputs("the stand-in radios need STAND_IN_FOLDER\n", stderr);
        abort();
    }
    snprintf(path, sizeof path, "%s/%s", folder, name);
    return path;
}

static int open_file(const char *name, int flags) {
    int file = open(path_of(name), flags | O_CREAT | O_CLOEXEC, 0600);
    if (file < 0) {
        perror(name);
        abort();
    }
    return file;
}

bool bench_has(const char *name) { return access(path_of(name), F_OK) == 0; }

static double monotonic(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + now.tv_nsec * 1e-9;
}

static double epoch;

/* The first process on the bench sets its clock for all. */
static void agree_on_epoch(void) {
    int file = open_file("epoch", O_RDWR);
    flock(file, LOCK_EX);
    if (read(file, &epoch, sizeof epoch) != sizeof epoch) {
        epoch = monotonic();
        if (write(file, &epoch, sizeof epoch) != sizeof epoch) abort();
    }
    close(file);
}

double bench_now(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, agree_on_epoch);
    return monotonic() - epoch;
}

void bench_sleep_until(double time) {
    for (double left; (left = time - bench_now()) > 0;) {
        usleep((useconds_t)(left * 1e6) + 1);
    }
}

void bench_event(const char *format, ...) {
    char line[200];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    int file = open_file("events", O_WRONLY | O_APPEND);
    dprintf(file, "%s\n", line);
    close(file);
}

bool bench_unplugged(void) { return bench_has("unplugged"); }

bool bench_fault(const char *name, double burst_seconds) {
    FILE *file = fopen(path_of("fault"), "re");
    if (!file) return false;
    char wanted[32];
    double after;
    bool due = fscanf(file, "%31s %lf", wanted, &after) == 2 && !strcmp(wanted, name) &&
               burst_seconds >= after;
    fclose(file);
    if (!due) return false;
    unlink(path_of("fault"));
    if (!strcmp(name, "unplug")) {
        close(open_file("unplugged", O_WRONLY));
        unlink(path_of("keyed"));
    }
    bench_event("%s", name);
    return true;
}

void air_key(void) {
    close(open_file("keyed", O_WRONLY));
    bench_event("key");
}

void air_unkey(void) {
    unlink(path_of("keyed"));
    bench_event("unkey");
}

static air_sample phasor(double turns) {
    double angle = 2 * M_PI * fmod(turns, 1);
    return (air_sample){(float)cos(angle), (float)sin(angle)};
}

void air_begin(air_burst *burst, double rate, double tuned_hz, double start) {
    double shift_hz = tuned_hz * (1 + TRANSMITTER_PPM * 1e-6) - AIR_CENTRE_HZ;
    *burst = (air_burst){
        .rate = rate, .tuned_hz = tuned_hz, .turns_per_sample = shift_hz / rate, .start = start};
    if (rate > AIR_RATE * (AIR_MAX_PER_CELL - 1)) abort();
    /* A transmitter tuned to another band must not alias into the channel. */
    for (int n = 0; n < AIR_MAX_PER_CELL && fabs(shift_hz) < rate / 2; n++) {
        burst->mixer[n] = phasor(n * burst->turns_per_sample);
    }
}

double air_end(const air_burst *burst) { return burst->start + burst->samples / burst->rate; }

static void leave_gap(air_burst *burst, double seconds) {
    bench_event("gap %.2f ms", seconds * 1e3);
    air_begin(burst, burst->rate, burst->tuned_hz, air_end(burst) + seconds);
}

void air_await(air_burst *burst, double arrival) {
    double delay = arrival - air_end(burst);
    if (delay <= 0) return;
    if (delay > MAX_FORGIVEN_DELAY || bench_has("strict")) {
        leave_gap(burst, delay);
    } else {
        bench_event("late");
    }
}

void air_hiccup(air_burst *burst, double burst_seconds) {
    if (bench_fault("hiccup", burst_seconds)) leave_gap(burst, HICCUP);
}

static air_sample times(air_sample a, air_sample b) {
    return (air_sample){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

/* Mixes samples into the current cell. Returns how many it took, and whether the cell is full. */
static size_t fill_cell(air_burst *burst, const air_sample *samples, size_t count, bool *full) {
    uint64_t end = (uint64_t)ceil((burst->cells + 1) * burst->rate / AIR_RATE);
    size_t taken = end - burst->samples < count ? end - burst->samples : count;
    const air_sample *mixer = burst->mixer + (burst->samples - burst->cell_start);
    float re = 0, im = 0;
    for (size_t n = 0; n < taken; n++) {
        air_sample mixed = times(samples[n], mixer[n]);
        re += mixed.re;
        im += mixed.im;
    }
    burst->sum = (air_sample){burst->sum.re + re, burst->sum.im + im};
    burst->samples += taken;
    *full = burst->samples == end;
    return taken;
}

void air_transmit(air_burst *burst, const air_sample *samples, size_t count, float gain) {
    int file = open_file("air.cf32", O_WRONLY);
    for (size_t done = 0; done < count;) {
        air_sample cells[CELLS_PER_WRITE];
        off_t at = (off_t)(((uint64_t)(burst->start * AIR_RATE) + burst->cells) * sizeof *cells);
        size_t made = 0;
        while (done < count && made < CELLS_PER_WRITE) {
            bool full;
            done += fill_cell(burst, samples + done, count - done, &full);
            if (!full) break;
            air_sample sum = times(burst->sum, phasor(burst->cell_start * burst->turns_per_sample));
            float scale = gain / (float)(burst->samples - burst->cell_start);
            cells[made++] = (air_sample){sum.re * scale, sum.im * scale};
            burst->sum = (air_sample){0, 0};
            burst->cell_start = burst->samples;
            burst->cells++;
        }
        if (pwrite(file, cells, made * sizeof *cells, at) < 0) abort();
    }
    close(file);
}

static void add_neighbour(uint64_t first, air_sample *samples, size_t count) {
    FILE *file = fopen(path_of("neighbour.cf32"), "re");
    if (!file) return;
    fseek(file, 0, SEEK_END);
    uint64_t length = (uint64_t)ftell(file) / sizeof *samples;
    for (size_t n = 0; n < count && length > 0; n++) {
        uint64_t at = (first + n) % length;
        if (n == 0 || at == 0) fseek(file, (long)(at * sizeof *samples), SEEK_SET);
        air_sample other;
        if (fread(&other, sizeof other, 1, file) != 1) break;
        samples[n].re += NEIGHBOUR_GAIN * other.re;
        samples[n].im += NEIGHBOUR_GAIN * other.im;
    }
    fclose(file);
}

void air_receive(uint64_t first, air_sample *samples, size_t count) {
    int file = open_file("air.cf32", O_RDONLY);
    off_t start = (off_t)(first * sizeof *samples), end = start + (off_t)(count * sizeof *samples);
    double give_up = bench_now() + 2;
    struct stat status;
    while (bench_has("keyed") && !fstat(file, &status) && status.st_size < end &&
           bench_now() < give_up) {
        usleep(5000);
    }
    memset(samples, 0, count * sizeof *samples);
    if (pread(file, samples, count * sizeof *samples, start) < 0) abort();
    close(file);
    add_neighbour(first, samples, count);
}
