// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>
#include <gnuradio/pfeq/mimo_block.h>

#include <algorithm>
#include <limits>

#include "base/require.h"
#include "blocks/estimate_message.h"
#include "blocks/ports.h"
#include "blocks/symbol_outputs.h"

namespace gr::pfeq {
namespace {

std::vector<SymbolOutputs::Field> ports_of(const MimoEqualizer& equalizer) {
    std::vector<SymbolOutputs::Field> ports;
    for (const auto field : {SymbolOutputs::kSymbols, SymbolOutputs::kBits, SymbolOutputs::kLlr}) {
        ports.insert(ports.end(), equalizer.transmitters(), field);
    }
    ports.insert(ports.end(), {SymbolOutputs::kChannel, SymbolOutputs::kEffectiveSize,
                               SymbolOutputs::kEvidence});
    return ports;
}

class MimoImpl final : public MimoBlock {
public:
    MimoImpl(std::shared_ptr<MimoEqualizer> equalizer, int receivers, std::vector<int8_t> training,
             std::vector<int8_t> frame, const std::string& training_tag, double baud)
        : gr::block("pfeq_mimo_equalizer",
                    gr::io_signature::make(receivers, receivers, sizeof(Complex)),
                    SymbolOutputs::signature(ports_of(*equalizer), equalizer->shape())),
          equalizer_(std::move(equalizer)),
          shape_(equalizer_->shape()),
          transmitters_(equalizer_->transmitters()),
          receivers_(receivers),
          sps_(shape_.samples_per_symbol / receivers),
          taps_(shape_.channel_size / (transmitters_ * shape_.samples_per_symbol)),
          training_(std::move(training)),
          frame_(std::move(frame)),
          training_tag_(training_tag.empty() ? pmt::PMT_NIL : pmt::intern(training_tag)),
          baud_(baud),
          outputs_(*this, ports_of(*equalizer_), shape_) {
        set_relative_rate(1, sps_);
        message_port_register_out(estimate_port_);
    }

    bool start() override {
        outputs_.start();
        const bool diagnostics = outputs_.need_diagnostics();
        if (diagnostics != results_.diagnostics) {
            // The rows that wait have the fields that were wanted before.
            equalizer_->finish(results_);
            results_.diagnostics = diagnostics;
            const size_t reported = diagnostics ? ready() : 0;
            results_.channel.resize(reported * shape_.channel_size);
            results_.effective_size.resize(reported);
            results_.evidence.resize(reported);
        }
        ended_ = false;
        return true;
    }

    void forecast(int, gr_vector_int& required) override {
        std::fill(required.begin(), required.end(), ready() || ended_ || any_input_ended() ? 0 : 1);
    }

    int general_work(int space, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override {
        const size_t room = outputs_.room(space);
        // Taking no more than there is room for keeps the queue of results bounded.
        if (!ended_ && ready() < room) {
            const int common = *std::min_element(available.begin(), available.end());
            take(inputs, std::min<size_t>(common, (room - ready()) * sps_));
            ended_ = any_input_ended();
            if (ended_) end_stream();
        }
        publish_estimates();
        if (ended_ && ready() == 0) {
            outputs_.drop_tags();
            return WORK_DONE;
        }
        give(outputs, std::min(room, ready()));
        return WORK_CALLED_PRODUCE;
    }

private:
    size_t ready() const { return results_.size() / transmitters_; }

    bool any_input_ended() const {
        for (int r = 0; r < receivers_; ++r) {
            if (input_ended(*this, r)) return true;
        }
        return false;
    }

    void take(const gr_vector_const_void_star& inputs, size_t count) {
        const uint64_t first = nitems_read(0), stream_first = samples_;
        get_tags_in_range(arrived_, 0, first, first + count);
        std::stable_sort(arrived_.begin(), arrived_.end(), gr::tag_t::offset_compare);
        size_t pushed = 0;
        for (gr::tag_t& tag : arrived_) {
            const size_t sample = tag.offset - first;
            if (tag.key == training_tag_) {
                push(inputs, pushed, sample);
                pushed = sample;
                // A second mark within the channel's length is an echo of the first.
                if (!marked_ || rows_ - burst_start_ >= static_cast<uint64_t>(taps_)) end_burst();
                marked_ = true;
            }
            tag.offset = (stream_first + sample) / sps_;
            outputs_.hold(tag);
        }
        push(inputs, pushed, count);
        consume_each(count);
    }

    void push(const gr_vector_const_void_star& inputs, size_t from, size_t to) {
        const size_t held = held_.size();
        held_.resize(held + (to - from) * receivers_);
        for (int r = 0; r < receivers_; ++r) {
            const Complex* input = static_cast<const Complex*>(inputs[r]);
            for (size_t k = from; k < to; ++k) held_[held + (k - from) * receivers_ + r] = input[k];
        }
        samples_ += to - from;
        feed();
    }

    /// Passes the whole rows of held_ on.
    void feed() {
        const size_t rows = held_.size() / shape_.samples_per_symbol;
        const bool trained = marked_ || pmt::is_null(training_tag_);
        known_.assign(rows * transmitters_, kUnknown);
        for (size_t i = 0; trained && i < known_.size(); ++i) {
            const uint64_t place = (rows_ - burst_start_) * transmitters_ + i;
            if (place < training_.size()) known_[i] = training_[place];
            if (known_[i] == kUnknown && !frame_.empty()) known_[i] = frame_[place % frame_.size()];
        }
        equalizer_->process({held_.data(), rows, known_.data()}, results_);
        held_.erase(held_.begin(), held_.begin() + rows * shape_.samples_per_symbol);
        rows_ += rows;
    }

    /// A burst that starts at sample t starts at row t / sps, so the row before may lack samples.
    void end_burst() {
        const Complex erased{std::numeric_limits<float>::quiet_NaN(), 0};
        held_.resize((samples_ / sps_ - rows_) * shape_.samples_per_symbol, erased);
        feed();
        equalizer_->finish(results_);
        publish_estimates();
        burst_start_ = rows_;
    }

    void end_stream() {
        end_burst();
        samples_ = rows_ * sps_;
        marked_ = false;
    }

    void publish_estimates() {
        for (ChannelEstimate& found : results_.estimates) {
            found.symbol += burst_start_;
            message_port_pub(estimate_port_, estimate_message(found, baud_));
        }
        results_.estimates.clear();
    }

    void give(gr_vector_void_star& outputs, size_t rows) {
        for (size_t k = 0; results_.diagnostics && k < rows; ++k) {
            order_by_antenna(&results_.channel[k * shape_.channel_size]);
        }
        outputs_.give(outputs, results_, given_, rows);
        equalizer_->drop(results_, rows);
        given_ += rows;
    }

    /// From the engine's order to [receiver][transmitter][tap].
    void order_by_antenna(Complex* taps) {
        row_.assign(taps, taps + shape_.channel_size);
        for (int r = 0; r < receivers_; ++r) {
            for (int t = 0; t < transmitters_; ++t) {
                for (int i = 0; i < taps_; ++i) {
                    for (int phase = 0; phase < sps_; ++phase) {
                        *taps++ = row_[((i * transmitters_ + t) * sps_ + phase) * receivers_ + r];
                    }
                }
            }
        }
    }

    const std::shared_ptr<MimoEqualizer> equalizer_;
    const StreamShape shape_;
    const int transmitters_, receivers_, sps_, taps_;
    const std::vector<int8_t> training_, frame_;
    const pmt::pmt_t training_tag_, estimate_port_ = pmt::mp("estimate");
    const double baud_;
    SymbolOutputs outputs_;
    Results results_;
    /// The samples of an incomplete row, each receiver's in turn.
    std::vector<Complex> held_;
    std::vector<int8_t> known_;
    std::vector<gr::tag_t> arrived_;
    std::vector<Complex> row_;
    /// Samples taken from each input; rows fed to the equalizer, fed before this burst, and given.
    uint64_t samples_ = 0, rows_ = 0, burst_start_ = 0, given_ = 0;
    bool marked_ = false, ended_ = false;
};

}  // namespace

MimoBlock::sptr MimoBlock::make(std::shared_ptr<MimoEqualizer> equalizer, int receivers,
                                std::vector<int8_t> training, std::vector<int8_t> frame,
                                const std::string& training_tag, double baud) {
    require(equalizer != nullptr, "the equalizer is missing");
    require_range("receivers", receivers, 1, kMaxReceivers);
    require(equalizer->shape().samples_per_symbol % receivers == 0,
            "the equalizer's row must have as many samples from each receiver");
    return gnuradio::make_block_sptr<MimoImpl>(std::move(equalizer), receivers, std::move(training),
                                               std::move(frame), training_tag, baud);
}

}  // namespace gr::pfeq
