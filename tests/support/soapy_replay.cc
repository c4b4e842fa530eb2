// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR driver that plays a complex float32 file in real time, in place of a radio:
//   driver=replay,file=PATH[,speed=FACTOR][,repeat=1]
// It appends each setting that it is given to PATH.log.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <chrono>
#include <complex>
#include <cstdio>
#include <fstream>
#include <thread>

namespace {

using Clock = std::chrono::steady_clock;
using SoapySDR::Kwargs;
using SoapySDR::Stream;

class Replay : public SoapySDR::Device {
public:
    explicit Replay(const Kwargs& args)
        : file_(args.at("file"), std::ios::binary),
          log_(args.at("file") + ".log", std::ios::app),
          speed_(args.count("speed") ? std::stod(args.at("speed")) : 1),
          repeat_(args.count("repeat")) {}

    size_t getNumChannels(int) const override { return 1; }
    std::vector<std::string> listAntennas(int, size_t) const override { return {"RX", "HF"}; }
    bool hasGainMode(int, size_t) const override { return true; }
    SoapySDR::Range getGainRange(int, size_t) const override { return {0, 50}; }
    SoapySDR::RangeList getFrequencyRange(int, size_t) const override { return {{1e6, 2e9}}; }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{1e3, 1e7}}; }
    double getSampleRate(int, size_t) const override { return rate_; }

    void setSampleRate(int, size_t, double rate) override { note("samp_rate", rate_ = rate); }
    void setAntenna(int, size_t, const std::string& name) override { note("antenna", name); }
    void setGainMode(int, size_t, bool automatic) override { note("automatic_gain", automatic); }
    void setGain(int, size_t, double gain) override { note("gain", gain); }
    void setFrequency(int, size_t, double hertz, const Kwargs&) override {
        note("frequency", hertz);
    }

    Stream* setupStream(int, const std::string&, const std::vector<size_t>&,
                        const Kwargs&) override {
        std::puts("replay: streaming");  // Real drivers chatter on standard output too.
        due_ = Clock::now();
        return reinterpret_cast<Stream*>(this);
    }

    int readStream(Stream*, void* const* buffers, size_t count, int&, long long&,
                   long timeout_us) override {
        constexpr size_t size = sizeof(std::complex<float>);
        if (file_.peek() == EOF && repeat_) {
            file_.clear();
            file_.seekg(0);
        }
        count = file_.read(static_cast<char*>(buffers[0]), count * size).gcount() / size;
        if (count == 0) {
            std::this_thread::sleep_for(std::chrono::microseconds(timeout_us));
            return SOAPY_SDR_TIMEOUT;
        }
        due_ += std::chrono::nanoseconds(static_cast<long long>(1e9 * count / (rate_ * speed_)));
        std::this_thread::sleep_until(due_);
        return count;
    }

private:
    template <typename Value>
    void note(const char* setting, const Value& value) {
        log_ << setting << ' ' << value << std::endl;
    }

    std::ifstream file_;
    std::ofstream log_;
    double speed_, rate_ = 1e6;
    bool repeat_;
    Clock::time_point due_;
};

const SoapySDR::Registry registered(
    "replay",
    [](const Kwargs& args) {
        return args.count("file") ? SoapySDR::KwargsList{args} : SoapySDR::KwargsList{};
    },
    [](const Kwargs& args) -> SoapySDR::Device* { return new Replay(args); },
    SOAPY_SDR_ABI_VERSION);

}  // namespace
