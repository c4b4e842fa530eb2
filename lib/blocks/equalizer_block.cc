// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>
#include <gnuradio/pfeq/equalizer_block.h>

#include <algorithm>

#include "base/require.h"
#include "blocks/estimate_message.h"
#include "blocks/ports.h"
#include "blocks/symbol_outputs.h"

namespace gr::pfeq {
namespace {

const std::vector<SymbolOutputs::Field> kPorts = {
    SymbolOutputs::kSymbols, SymbolOutputs::kBits,          SymbolOutputs::kLlr,
    SymbolOutputs::kChannel, SymbolOutputs::kEffectiveSize, SymbolOutputs::kEvidence};

/// The taps in a vector of complex or real floats, alone or as the second half of a pair or PDU.
std::vector<Complex> taps_in(const pmt::pmt_t& message) {
    const pmt::pmt_t vector = pmt::is_pair(message) ? pmt::cdr(message) : message;
    if (pmt::is_c32vector(vector)) return pmt::c32vector_elements(vector);
    const auto converted = [](const auto& taps) {
        return std::vector<Complex>(taps.begin(), taps.end());
    };
    if (pmt::is_c64vector(vector)) return converted(pmt::c64vector_elements(vector));
    require(pmt::is_f32vector(vector), "send the taps as a c32vector, or as a PDU that holds one");
    return converted(pmt::f32vector_elements(vector));
}

class Block final : public EqualizerBlock {
public:
    Block(BurstStream stream, const std::string& training_tag, double baud)
        : gr::block("pfeq_equalizer", gr::io_signature::make(1, 1, sizeof(Complex)),
                    SymbolOutputs::signature(kPorts, stream.shape())),
          stream_(std::move(stream)),
          shape_(stream_.shape()),
          outputs_(*this, kPorts, shape_),
          training_tag_(training_tag.empty() ? pmt::PMT_NIL : pmt::intern(training_tag)),
          baud_(baud) {
        set_relative_rate(1, shape_.samples_per_symbol);
        message_port_register_out(estimate_port_);
        message_port_register_in(pmt::mp("set_taps"));
        set_msg_handler(pmt::mp("set_taps"), [this](const pmt::pmt_t& message) {
            try {
                set_taps(taps_in(message));
            } catch (const std::exception& error) {
                d_logger->warn("ignored a set_taps message: {:s}", error.what());
            }
        });
    }

    void set_model(const ChannelModel& model) override {
        const gr::thread::scoped_lock lock(d_setlock);
        stream_.equalizer().set_model(model);
    }

    void set_taps(const std::vector<Complex>& taps) override {
        const size_t sps = shape_.samples_per_symbol;
        std::vector<Complex> whole_symbols = taps;
        whole_symbols.resize((taps.size() + sps - 1) / sps * sps);
        const gr::thread::scoped_lock lock(d_setlock);
        stream_.equalizer().set_taps(whole_symbols);
    }

    void set_equalizer(std::shared_ptr<Equalizer> equalizer) override {
        const gr::thread::scoped_lock lock(d_setlock);
        stream_.replace_equalizer(std::move(equalizer));
    }

    /// Also called after lock() and unlock(), when the stream goes on.
    bool start() override {
        const gr::thread::scoped_lock lock(d_setlock);
        outputs_.start();
        stream_.set_diagnostics(outputs_.need_diagnostics());
        ended_ = false;
        return true;
    }

    void forecast(int, gr_vector_int& required) override {
        const gr::thread::scoped_lock lock(d_setlock);
        required[0] = stream_.results().size() || ended_ || input_ended(*this, 0) ? 0 : 1;
    }

    int general_work(int space, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override {
        const gr::thread::scoped_lock lock(d_setlock);
        const Results& results = stream_.results();
        const size_t room = outputs_.room(space);
        // Taking no more than there is room for keeps the queue of results bounded.
        if (!ended_ && results.size() < room) {
            const size_t wanted = (room - results.size()) * shape_.samples_per_symbol;
            take(static_cast<const Complex*>(inputs[0]), std::min<size_t>(available[0], wanted));
            ended_ = input_ended(*this, 0);
            if (ended_) stream_.finish();
        }
        for (const ChannelEstimate& found : stream_.take_estimates()) {
            message_port_pub(estimate_port_, estimate_message(found, baud_));
        }
        if (ended_ && results.size() == 0) {
            outputs_.drop_tags();  // Those on the samples of an incomplete last symbol.
            return WORK_DONE;
        }
        const size_t count = std::min(room, results.size());
        outputs_.give(outputs, results, stream_.dropped(), count);
        stream_.drop(count);
        return WORK_CALLED_PRODUCE;
    }

private:
    void take(const Complex* samples, size_t count) {
        const uint64_t first = nitems_read(0);
        get_tags_in_range(arrived_, 0, first, first + count);
        // A burst starts before the other tags on its first sample are placed.
        const auto order = [this](const gr::tag_t& tag) {
            return std::make_pair(tag.offset, tag.key != training_tag_);
        };
        std::stable_sort(arrived_.begin(), arrived_.end(),
                         [&](const auto& a, const auto& b) { return order(a) < order(b); });
        size_t pushed = 0;
        for (gr::tag_t& tag : arrived_) {
            const size_t sample = tag.offset - first;
            if (tag.key == training_tag_) {
                stream_.push(samples + pushed, sample - pushed);
                pushed = sample;
                stream_.start_burst();
            }
            tag.offset = stream_.symbol_at(sample - pushed);
            outputs_.hold(tag);
        }
        stream_.push(samples + pushed, count - pushed);
        consume(0, count);
    }

    BurstStream stream_;
    const StreamShape shape_;
    SymbolOutputs outputs_;
    const pmt::pmt_t training_tag_, estimate_port_ = pmt::mp("estimate");
    const double baud_;
    std::vector<gr::tag_t> arrived_;
    bool ended_ = false;
};

}  // namespace

EqualizerBlock::sptr EqualizerBlock::make(std::shared_ptr<Equalizer> equalizer,
                                          const BurstLayout& layout,
                                          const std::string& training_tag, double baud) {
    return gnuradio::make_block_sptr<Block>(
        BurstStream(std::move(equalizer), layout, training_tag.empty()), training_tag, baud);
}

}  // namespace gr::pfeq
