#include "lime_board.h"

#include <string.h>

#include "air.h"

#define REFERENCE_HZ 40e6
#define BOARD_MINI 17
#define HEADER_BYTES 8
#define MAX_REGISTERS ((LIME_CONTROL_BYTES - HEADER_BYTES) / 4)

enum command {
    GET_INFO = 0x00,
    CHIP_RESET = 0x20,
    CHIP_WRITE = 0x21,
    CHIP_READ = 0x22,
    FPGA_WRITE = 0x55,
    FPGA_READ = 0x56,
};

/* Those of the LMS7002M. From FIRST_BANKED on there is one for each channel, and the second
 * channel's synthesizer is the transmitter's. */
enum chip_register {
    MCU_ARGUMENT = 0x000,
    MCU_RESULT = 0x001,
    MCU_CONTROL = 0x002,
    CHANNEL_SELECT = 0x020,
    CHIP_VERSION = 0x02f,
    CLOCK_CONTROL = 0x086,
    CLOCK_FRACTION = 0x087,
    CLOCK_DIVIDERS = 0x089,
    CLOCK_CAPACITOR = 0x08b,
    CLOCK_COMPARATORS = 0x08c,
    FIRST_BANKED = 0x100,
    PAD_LOSS = 0x101,
    BAND_SELECT = 0x103,
    BASEBAND_GAIN = 0x108,
    SYNTHESIZER_CONTROL = 0x11c,
    SYNTHESIZER_FRACTION = 0x11d,
    SYNTHESIZER_DIVIDER = 0x11f,
    SYNTHESIZER_CAPACITOR = 0x121,
    SYNTHESIZER_COMPARATORS = 0x123,
    INTERPOLATION = 0x203,
    SIGNAL_STRENGTH = 0x40f,
    CHIP_REGISTERS = 0x800,
};

enum mcu { MCU_RUN = 0x08, MCU_CALIBRATE_TX = 1, MCU_IDENTIFY = 255, MCU_CALIBRATION_PROGRAM = 5 };

enum fpga_register {
    BOARD_ID = 0x00,
    GATEWARE_VERSION = 0x01,
    GATEWARE_REVISION = 0x02,
    HARDWARE_VERSION = 0x03,
    STREAM_CONTROL = 0x0a,
    PLL_STATUS = 0x21,
    TEST_STATUS = 0x65,
    REFERENCE_COUNT_LOW = 0x72,
    REFERENCE_COUNT_HIGH = 0x73,
    FPGA_REGISTERS = 0x10000,
};

static uint16_t chip[2][CHIP_REGISTERS], fpga[FPGA_REGISTERS];
static bool muted;

static unsigned bits(unsigned value, int highest, int lowest) {
    return (value >> lowest) & ((2u << (highest - lowest)) - 1);
}

/* Each oscillator locks in the middle of its capacitor's range, whatever the frequency. */
static uint16_t with_comparators(uint16_t value, unsigned capacitor) {
    enum { TOO_LOW = 0, LOCKED = 2, TOO_HIGH = 3 };
    unsigned verdict = capacitor < 96 ? TOO_LOW : capacitor < 160 ? LOCKED : TOO_HIGH;
    return (uint16_t)((value & ~0x3000u) | verdict << 12);
}

static uint16_t read_chip(unsigned address) {
    bool second = address >= FIRST_BANKED && bits(chip[0][CHANNEL_SELECT], 1, 0) == 2;
    const uint16_t *bank = chip[second];
    switch (address) {
    case MCU_RESULT:
        return bank[MCU_ARGUMENT] == MCU_IDENTIFY ? MCU_CALIBRATION_PROGRAM : 0;
    case CHIP_VERSION:
        return 0x3841;
    case CLOCK_COMPARATORS:
        return with_comparators(bank[address], bits(bank[CLOCK_CAPACITOR], 8, 1));
    case SYNTHESIZER_COMPARATORS:
        return with_comparators(bank[address], bits(bank[SYNTHESIZER_CAPACITOR], 10, 3));
    case SIGNAL_STRENGTH:
        /* LimeSuite raises the gain until this stops following it. */
        return (uint16_t)(500 * bits(bank[BASEBAND_GAIN], 15, 10));
    default:
        return bank[address];
    }
}

static void write_chip(unsigned address, uint16_t value) {
    bool starts_mcu = address == MCU_CONTROL && value & ~chip[0][MCU_CONTROL] & MCU_RUN;
    if (starts_mcu && chip[0][MCU_ARGUMENT] == MCU_CALIBRATE_TX) {
        bench_event("calibrate BAND%d", lime_read_settings().band);
    }
    unsigned channels = address < FIRST_BANKED ? 1 : bits(chip[0][CHANNEL_SELECT], 1, 0);
    if (channels & 1) chip[0][address] = value;
    if (channels & 2) chip[1][address] = value;
}

static uint16_t read_fpga(unsigned address) {
    /* The gateware counts the reference's cycles during 2^24 of the USB chip's. */
    const uint32_t count = (uint32_t)(REFERENCE_HZ / 100.6e6 * (1 << 24));
    switch (address) {
    case BOARD_ID:
        return BOARD_MINI;
    case GATEWARE_VERSION:
        return 1;
    case GATEWARE_REVISION:
        return 30;
    case HARDWARE_VERSION:
        return 2;
    case PLL_STATUS: /* Its set-up and its phase search are done. */
        return 0x5;
    case TEST_STATUS: /* So is the count. */
        return 0x4;
    case REFERENCE_COUNT_LOW:
        return (uint16_t)count;
    case REFERENCE_COUNT_HIGH:
        return (uint16_t)(count >> 16);
    default:
        return fpga[address];
    }
}

static void write_fpga(unsigned address, uint16_t value) {
    if (address == STREAM_CONTROL && (value ^ fpga[address]) & 1) {
        value & 1 ? air_key() : air_unkey();
    }
    fpga[address] = value;
}

static void reset_chip(void) {
    memset(chip, 0, sizeof chip);
    chip[0][CHANNEL_SELECT] = 0xffff;
}

void lime_power_on(void) {
    reset_chip();
    memset(fpga, 0, sizeof fpga);
    muted = false;
}

/* A divider's whole part and the top of its fraction share the register after `fraction`. */
static double divider(const uint16_t *fraction) {
    return bits(fraction[1], 13, 4) + (bits(fraction[1], 3, 0) << 16 | fraction[0]) / 1048576.0;
}

static double sample_rate(void) {
    const uint16_t *bank = chip[0];
    double hertz = REFERENCE_HZ * (divider(bank + CLOCK_FRACTION) + 1) / 2;
    hertz /= bits(bank[CLOCK_DIVIDERS], 10, 3) + 1;
    if (!bits(bank[CLOCK_CONTROL], 11, 11)) hertz /= 1 << bits(bank[CLOCK_DIVIDERS], 12, 11);
    unsigned halvings = bits(bank[INTERPOLATION], 14, 12), bypassed = 7;
    return hertz / (halvings == bypassed ? 2 : 2 << halvings);
}

static double tuned_hz(void) {
    const uint16_t *bank = chip[1];
    double hertz = REFERENCE_HZ * (divider(bank + SYNTHESIZER_FRACTION) + 4);
    hertz *= bits(bank[SYNTHESIZER_CONTROL], 10, 10) + 1;
    return hertz / (2 << bits(bank[SYNTHESIZER_DIVIDER], 8, 6));
}

lime_settings lime_read_settings(void) {
    /* The first ten steps of loss are 1 dB each, and the rest 2 dB. */
    int loss = (int)bits(chip[0][PAD_LOSS], 10, 6);
    unsigned ports = bits(chip[0][BAND_SELECT], 11, 10);
    return (lime_settings){.streaming = fpga[STREAM_CONTROL] & 1,
                           .rate = sample_rate(),
                           .tuned_hz = tuned_hz(),
                           .pad_db = 52 - (loss > 10 ? 2 * loss - 10 : loss),
                           .band = ports ? 3 - (int)ports : 0};
}

static void report_leak(void) {
    lime_settings settings = lime_read_settings();
    if (muted != (settings.pad_db <= 0 && !settings.band)) {
        muted = !muted;
        bench_event(muted ? "mute" : "unmute");
    }
}

static uint16_t get_word(const uint8_t *bytes) { return (uint16_t)(bytes[0] << 8 | bytes[1]); }

static void put_pair(uint8_t *bytes, uint16_t address, uint16_t value) {
    const uint8_t pair[] = {address >> 8, address & 255, value >> 8, value & 255};
    memcpy(bytes, pair, sizeof pair);
}

void lime_control(const uint8_t *request, uint8_t *reply) {
    const uint8_t command = request[0], count = request[2], completed = 1;
    const uint8_t *in = request + HEADER_BYTES;
    uint8_t *out = reply + HEADER_BYTES;
    memset(reply, 0, LIME_CONTROL_BYTES);
    memcpy(reply, (const uint8_t[]){command, completed, count}, 3);
    if (command == GET_INFO) {
        /* The firmware, the board, the protocol, the hardware and the expansion board. */
        memcpy(out, (const uint8_t[]){6, BOARD_MINI, 1, 2, 1}, 5);
    }
    if (command == CHIP_RESET) reset_chip();
    for (int n = 0; n < count && n < MAX_REGISTERS; n++) {
        uint16_t to = get_word(in + 4 * n), value = get_word(in + 4 * n + 2);
        uint16_t from = get_word(in + 2 * n);
        if (command == CHIP_WRITE) write_chip(to % CHIP_REGISTERS, value);
        if (command == FPGA_WRITE) write_fpga(to, value);
        if (command == CHIP_READ) put_pair(out + 4 * n, from, read_chip(from % CHIP_REGISTERS));
        if (command == FPGA_READ) put_pair(out + 4 * n, from, read_fpga(from));
    }
    report_leak();
}
