/* The registers of a LimeSDR Mini, as far as LimeSuite needs them to open, tune and calibrate it.
 */
#ifndef LIME_BOARD_H
#define LIME_BOARD_H

#include <stdbool.h>
#include <stdint.h>

#define LIME_CONTROL_BYTES 64

/* The transmitter, as its registers set it. */
typedef struct {
    bool streaming;
    double rate, tuned_hz;
    int pad_db;
    /* 0 if no port is selected. */
    int band;
} lime_settings;

void lime_power_on(void);
/* Carries out one request of the board's control protocol. */
void lime_control(const uint8_t *request, uint8_t *reply);
lime_settings lime_read_settings(void);

#endif
