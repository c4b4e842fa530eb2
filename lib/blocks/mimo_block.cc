// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>
#include <gnuradio/pfeq/mimo_block.h>

#include <algorithm>
#include <deque>
#include <limits>

#include "blocks/estimate_message.h"
#include "blocks/ports.h"
#include "engine/require.h"

namespace gr::pfeq {
namespace {

enum Field { kSymbols, kBits, kLlr, kChannel, kEffectiveSize, kEvidence };

struct Port {
    Field field;
    int transmitter, item_size;
    bool in_use = false;
};

std::vector<Port> ports_of(const MimoEqualizer& equalizer) {
    const int complex = sizeof(Complex), real = sizeof(float);
    const int sizes[] = {complex, 1, real, complex * equalizer.shape().channel_size, real, real};
    std::vector<Port> ports;
    for (int field = kSymbols; field <= kEvidence; ++field) {
        for (int t = 0; t < (field < kChannel ? equalizer.transmitters() : 1); ++t) {
            ports.push_back({static_cast<Field>(field), t, sizes[field]});
        }
    }
    return ports;
}

gr::io_signature::sptr signature_of(const std::vector<Port>& ports) {
    std::vector<int> sizes;
    for (const Port& port : ports) sizes.push_back(port.item_size);
    return gr::io_signature::makev(1, static_cast<int>(sizes.size()), sizes);
}

class Block final : public MimoBlock {
public:
    Block(std::shared_ptr<MimoEqualizer> equalizer, int receivers, std::vector<int8_t> training,
          std::vector<int8_t> frame, const std::string& training_tag, double baud)
        : gr::block("pfeq_mimo_equalizer",
                    gr::io_signature::make(receivers, receivers, sizeof(Complex)),
                    signature_of(ports_of(*equalizer))),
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
          ports_(ports_of(*equalizer_)) {
        set_relative_rate(1, sps_);
        set_output_multiple(shape_.bits_per_symbol);
        set_tag_propagation_policy(TPP_DONT);
        // The fullest output limits each call, and buffers are sized in bytes, not in items.
        set_min_output_buffer(kChannel * transmitters_, 1024);
        message_port_register_out(estimate_port_);
    }

    bool start() override {
        bool diagnostics = false;
        for (size_t i = 0; i < ports_.size(); ++i) {
            ports_[i].in_use = output_in_use(*this, i);
            diagnostics |= ports_[i].in_use && ports_[i].field >= kChannel;
        }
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
        // The scheduler has just set this, and in a second run would take it over the minimum.
        set_max_output_buffer(kChannel * transmitters_, -1);
        return true;
    }

    void forecast(int, gr_vector_int& required) override {
        std::fill(required.begin(), required.end(), ready() || ended_ || any_input_ended() ? 0 : 1);
    }

    int general_work(int space, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override {
        const size_t room = space / shape_.bits_per_symbol;
        // Taking no more than there is room for keeps the queue of results bounded.
        if (!ended_ && ready() < room) {
            const int common = *std::min_element(available.begin(), available.end());
            take(inputs, std::min<size_t>(common, (room - ready()) * sps_));
            ended_ = any_input_ended();
            if (ended_) end_stream();
        }
        publish_estimates();
        if (ended_ && ready() == 0) {
            tags_.clear();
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
            tags_.push_back(tag);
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
        if (rows == 0) return;
        const auto later = std::find_if(tags_.begin(), tags_.end(), [&](const gr::tag_t& tag) {
            return tag.offset >= given_ + rows;
        });
        for (size_t i = 0; i < ports_.size(); ++i) {
            const Port& port = ports_[i];
            if (!port.in_use) continue;
            write(port, outputs[i], rows);
            const int each = port.field == kBits || port.field == kLlr ? shape_.bits_per_symbol : 1;
            std::for_each(tags_.begin(), later, [&](gr::tag_t tag) {
                tag.offset = nitems_written(i) + (tag.offset - given_) * each;
                add_item_tag(i, tag);
            });
            produce(i, rows * each);
        }
        tags_.erase(tags_.begin(), later);
        equalizer_->drop(results_, rows);
        given_ += rows;
    }

    void write(const Port& port, void* output, size_t rows) const {
        auto* complex = static_cast<Complex*>(output);
        auto* real = static_cast<float*>(output);
        auto* bytes = static_cast<uint8_t*>(output);
        const int bits = shape_.bits_per_symbol;
        for (size_t k = 0; k < rows; ++k) {
            const size_t symbol = k * transmitters_ + port.transmitter;
            const float* llr = &results_.llr[symbol * bits];
            switch (port.field) {
                case kSymbols:
                    complex[k] = results_.symbols[symbol];
                    break;
                case kBits:
                    bytes = std::transform(llr, llr + bits, bytes, [](float x) { return x > 0; });
                    break;
                case kLlr:
                    real = std::copy_n(llr, bits, real);
                    break;
                case kChannel:
                    complex = write_channel(&results_.channel[k * shape_.channel_size], complex);
                    break;
                case kEffectiveSize:
                    real[k] = results_.effective_size[k];
                    break;
                case kEvidence:
                    real[k] = results_.evidence[k];
                    break;
            }
        }
    }

    Complex* write_channel(const Complex* taps, Complex* output) const {
        for (int r = 0; r < receivers_; ++r) {
            for (int t = 0; t < transmitters_; ++t) {
                for (int i = 0; i < taps_; ++i) {
                    for (int phase = 0; phase < sps_; ++phase) {
                        *output++ = taps[((i * transmitters_ + t) * sps_ + phase) * receivers_ + r];
                    }
                }
            }
        }
        return output;
    }

    const std::shared_ptr<MimoEqualizer> equalizer_;
    const StreamShape shape_;
    const int transmitters_, receivers_, sps_, taps_;
    const std::vector<int8_t> training_, frame_;
    const pmt::pmt_t training_tag_, estimate_port_ = pmt::mp("estimate");
    const double baud_;
    std::vector<Port> ports_;
    Results results_;
    /// The samples of an incomplete row, each receiver's in turn.
    std::vector<Complex> held_;
    std::vector<int8_t> known_;
    std::vector<gr::tag_t> arrived_;
    /// Tags that wait for their rows, whose numbers are their offsets.
    std::deque<gr::tag_t> tags_;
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
    return gnuradio::make_block_sptr<Block>(std::move(equalizer), receivers, std::move(training),
                                            std::move(frame), training_tag, baud);
}

}  // namespace gr::pfeq
