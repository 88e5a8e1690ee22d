/* The air between the stand-in radios, and the files through which a test watches and steers them.
 *
 * The air is one channel, kept as a file of complex floats in which position is time. */
#ifndef AIR_H
#define AIR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define AIR_RATE 64000.0
#define AIR_CENTRE_HZ 439987500.0
/* Enough for sample rates up to 32 MHz. */
#define AIR_MAX_PER_CELL 512

typedef struct {
    float re, im;
} air_sample;

/* Mixes a transmitter's samples down to the channel. Each sample of air is the mean of one cell. */
typedef struct {
    double rate, tuned_hz, turns_per_sample, start;
    uint64_t samples, cells, cell_start;
    air_sample sum;
    air_sample mixer[AIR_MAX_PER_CELL];
} air_burst;

/* Seconds since the bench was set up. */
double bench_now(void);
void bench_sleep_until(double time);
/* Adds a line to the file `events`. */
void bench_event(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* Whether the bench's folder holds a file of that name. */
bool bench_has(const char *name);
bool bench_unplugged(void);
/* True once, when the file `fault` names this fault and a time that `burst_seconds` has passed.
 * The fault "unplug" also creates the file `unplugged`, which the test removes. */
bool bench_fault(const char *name, double burst_seconds);

void air_key(void);
void air_unkey(void);
/* Starts a stretch of samples at `start`. The transmitter's clock is 2 ppm fast. */
void air_begin(air_burst *burst, double rate, double tuned_hz, double start);
/* The time up to which the stretch has aired. */
double air_end(const air_burst *burst);
/* Leaves a gap if the next samples, which reached the device at `arrival`, came too late. A busy
 * test machine must not cause gaps, so a short delay is forgiven unless the file `strict` exists.
 */
void air_await(air_burst *burst, double arrival);
/* Leaves a gap if the fault "hiccup", a pause of the USB bus, is due. */
void air_hiccup(air_burst *burst, double burst_seconds);
void air_transmit(air_burst *burst, const air_sample *samples, size_t count, float gain);
/* Waits, if the transmitter is keyed, until it has filled that part of the air. The file
 * `neighbour.cf32`, if there is one, is another station that sends it over and over. */
void air_receive(uint64_t first, air_sample *samples, size_t count);

#ifdef __cplusplus
}
#endif

#endif
