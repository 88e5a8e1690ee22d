// A SoapySDR module with stand-ins for the drivers that the bench cannot run.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <cmath>
#include <deque>
#include <stdexcept>
#include <thread>
#include <utility>

#include "air.h"

namespace {

using SoapySDR::Kwargs, SoapySDR::Range, SoapySDR::RangeList, SoapySDR::Stream;
using Names = std::vector<std::string>;

// One gain, no status reports, a queue that is dropped on deactivating, and a carrier that leaks
// unless muted.
class Transmitter : public SoapySDR::Device {
  public:
    Transmitter(const char *gainName, const Names &antennas, double fullScale)
        : gainName(gainName), antennas(antennas), fullScale(fullScale), antenna(antennas.back()) {}

    std::string getHardwareKey() const override { return "stand-in"; }
    size_t getNumChannels(int direction) const override { return direction == SOAPY_SDR_TX; }

    Names listAntennas(int, size_t) const override { return antennas; }
    std::string getAntenna(int, size_t) const override { return antenna; }
    void setAntenna(int, size_t, const std::string &name) override {
        usb();
        if (!std::count(antennas.begin(), antennas.end(), name)) {
            throw std::runtime_error("no antenna " + name);
        }
        antenna = name;
        reportLeak();
    }

    Names listGains(int, size_t) const override { return {gainName}; }
    Range getGainRange(int, size_t, const std::string &) const override { return {0, 52}; }
    double getGain(int, size_t, const std::string &) const override { return gain; }
    void setGain(int, size_t, const std::string &, double value) override {
        usb();
        gain = value;
        reportLeak();
    }

    Names listFrequencies(int, size_t) const override { return {"RF"}; }
    RangeList getFrequencyRange(int, size_t, const std::string &) const override {
        return {Range(30e6, 3.8e9)};
    }
    double getFrequency(int, size_t, const std::string &) const override {
        usb();
        return tunedHz;
    }
    void setFrequency(int, size_t, const std::string &, double hertz, const Kwargs &) override {
        tunedHz = hertz;
    }

    RangeList getSampleRateRange(int, size_t) const override { return {Range(1e5, 30.72e6)}; }
    double getSampleRate(int, size_t) const override { return rate; }
    void setSampleRate(int, size_t, double wanted) override { rate = wanted; }

    std::string getNativeStreamFormat(int, size_t, double &scale) const override {
        scale = fullScale;
        return SOAPY_SDR_CS16;
    }

    Stream *setupStream(int, const std::string &format, const std::vector<size_t> &,
                        const Kwargs &) override {
        usb();
        if (rate == 0) throw std::runtime_error("the sample rate is not set");
        floats = format == SOAPY_SDR_CF32;
        return reinterpret_cast<Stream *>(this);
    }

    int activateStream(Stream *, int, long long, size_t) override {
        queue.clear();
        started = false;
        air_key();
        return 0;
    }

    int deactivateStream(Stream *, int, long long) override {
        advance();
        air_unkey();
        return 0;
    }

  protected:
    // Takes what fits in a queue of that length.
    int offer(const void *samples, size_t count, double seconds, long timeoutUs) {
        auto capacity = static_cast<size_t>(seconds * rate);
        awaitRoom(std::min(count, capacity), capacity, bench_now() + timeoutUs * 1e-6);
        count = std::min(count, capacity - queue.size());
        enqueue(samples, count);
        return count ? static_cast<int>(count) : SOAPY_SDR_TIMEOUT;
    }

    void awaitRoom(size_t count, size_t capacity, double deadline) {
        advance();
        if (queue.size() + count <= capacity) return;
        double room = air_end(&burst) + (queue.size() + count - capacity + 1) / rate;
        bench_sleep_until(dead ? deadline : std::min(room, deadline));
        advance();
    }

    void enqueue(const void *samples, size_t count) {
        if (!std::exchange(started, true)) {
            began = bench_now();
            air_begin(&burst, rate, tunedHz, began);
            bench_event("signal %s=%g %s", gainName.c_str(), gain, antenna.c_str());
        } else if (queue.empty()) {
            air_await(&burst, bench_now());
        }
        if (floats) {
            auto *first = static_cast<const air_sample *>(samples);
            queue.insert(queue.end(), first, first + count);
            return;
        }
        auto *parts = static_cast<const int16_t *>(samples);
        for (size_t n = 0; n < count; n++) {
            queue.push_back({level(parts[2 * n]), level(parts[2 * n + 1])});
        }
    }

    bool faultIsDue(const char *name) const {
        return started && bench_fault(name, bench_now() - began);
    }

    double rate = 0;
    bool dead = false;
    std::deque<air_sample> queue;
    air_burst burst{};

  private:
    void usb() const {
        if (dead || bench_unplugged()) throw std::runtime_error("USB transfer failed");
    }

    // Samples beyond full scale wrap.
    float level(int16_t part) const {
        return static_cast<int16_t>(part * std::lround(32768 / fullScale)) / 32768.0f;
    }

    void reportLeak() {
        bool now = gain == 0 && (antennas.size() == 1 || antenna == "None");
        if (std::exchange(muted, now) != now) bench_event(now ? "mute" : "unmute");
    }

    // Airs what has come due, so the device needs no thread.
    void advance() {
        dead = dead || faultIsDue("unplug");
        if (dead || queue.empty()) return;
        double due = std::max(0.0, bench_now() - air_end(&burst)) * rate;
        size_t count = std::min(queue.size(), static_cast<size_t>(due));
        float strength = antenna == "None" ? 0 : std::pow(10.0f, float(gain - 46) / 20);
        std::vector<air_sample> samples(queue.begin(), queue.begin() + count);
        air_transmit(&burst, samples.data(), count, strength);
        queue.erase(queue.begin(), queue.begin() + count);
    }

    const std::string gainName;
    const Names antennas;
    const double fullScale;
    std::string antenna;
    double gain = 0, tunedHz = 0, began = 0;
    bool floats = false, muted = false, started = false;
};

// A device that pagerd knows nothing about, with 12-bit samples and few sample rates.
class Unknown : public Transmitter {
  public:
    Unknown() : Transmitter("PGA", {"BAND1"}, 2048) {}

    void setSampleRate(int, size_t, double wanted) override {
        rate = std::round(wanted / 1e5) * 1e5;
    }

    int writeStream(Stream *, const void *const *buffers, size_t count, int &, long long,
                    long timeoutUs) override {
        // Holds the writer up for longer than its queue lasts.
        if (faultIsDue("underflow")) bench_sleep_until(air_end(&burst) + queue.size() / rate + 0.4);
        return offer(buffers[0], count, 0.35, timeoutUs);
    }
};

// LimeSuiteNG: its own spelling of the ports, no calibration unless asked, and a failed transfer
// that shows only in a line that another thread logs.
class LimeNg : public Transmitter {
  public:
    LimeNg() : Transmitter("PAD", {"None", "Band1", "Band2"}, 32767) {}

    void writeSetting(const std::string &key, const std::string &) override {
        if (key == "CALIBRATE_TX") bench_event("calibrate %s", getAntenna(SOAPY_SDR_TX, 0).c_str());
    }

    int writeStream(Stream *, const void *const *buffers, size_t count, int &, long long,
                    long) override {
        if (faultIsDue("lost-transfer")) {
            queue.resize(queue.size() - std::min<size_t>(queue.size(), 1020));
            std::thread([] { SoapySDR::log(SOAPY_SDR_ERROR, "USB TRANSFER ERROR"); }).join();
        }
        return offer(buffers[0], count, 0.25, 1000000);
    }
};

// SoapyPlutoSDR with its older, fixed buffers. A write waits for one of the board's four, whatever
// the timeout, and one that fails returns a log level.
class Pluto : public Transmitter {
  public:
    Pluto() : Transmitter("PGA", {"A"}, 32768) {}

    size_t getStreamMTU(Stream *) const override { return BUFFER; }

    int writeStream(Stream *, const void *const *buffers, size_t count, int &, long long,
                    long) override {
        count = std::min(count, BUFFER);
        if (dead || faultIsDue("lost-transfer")) return SOAPY_SDR_ERROR;
        awaitRoom(count, 4 * BUFFER, bench_now() + 0.1);
        enqueue(buffers[0], count);
        return static_cast<int>(count);
    }

  private:
    static constexpr size_t BUFFER = 4096;
};

SoapySDR::KwargsList find(const Kwargs &) {
    if (bench_unplugged()) return {};
    return {Kwargs{{"serial", "stand-in"}}};
}

template <typename Kind> SoapySDR::Device *make(const Kwargs &) {
    if (bench_unplugged()) throw std::runtime_error("no device found");
    return new Kind;
}

// The file `moved` puts the Pluto at another USB address.
std::string plutoUri() { return bench_has("moved") ? "usb:1.6.5" : "usb:1.5.5"; }

// As in SoapyPlutoSDR 0.2.2, the first result stands for as long as the process lives.
SoapySDR::KwargsList findPluto(const Kwargs &) {
    static SoapySDR::KwargsList found;
    if (found.empty() && !bench_unplugged()) found = {Kwargs{{"uri", plutoUri()}}};
    return found;
}

SoapySDR::Device *makePluto(const Kwargs &arguments) {
    auto uri = arguments.find("uri");
    if (uri == arguments.end() || uri->second != plutoUri()) {
        throw std::runtime_error("no device context found");
    }
    return make<Pluto>(arguments);
}

SoapySDR::Registry unknown("standin", find, make<Unknown>, SOAPY_SDR_ABI_VERSION);
SoapySDR::Registry limeNg("limesuiteng", find, make<LimeNg>, SOAPY_SDR_ABI_VERSION);
SoapySDR::Registry pluto("plutosdr", findPluto, makePluto, SOAPY_SDR_ABI_VERSION);

} // namespace
