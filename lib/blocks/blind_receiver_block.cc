// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>
#include <gnuradio/pfeq/blind_receiver_block.h>

#include <deque>
#include <utility>

#include "blocks/ports.h"
#include "blocks/symbol_outputs.h"

namespace gr::pfeq {
namespace {

const std::vector<SymbolOutputs::Field> kBlindPorts = {
    SymbolOutputs::kBits,    SymbolOutputs::kLlr,     SymbolOutputs::kSymbols,
    SymbolOutputs::kChannel, SymbolOutputs::kReading, SymbolOutputs::kReading};

class BlindImpl final : public BlindReceiverBlock {
public:
    explicit BlindImpl(const BlindReceiverConfig& config)
        : gr::block(
              "pfeq_blind_receiver",
              gr::io_signature::make(1, 1, config.real_input ? sizeof(float) : sizeof(Complex)),
              SymbolOutputs::signature(kBlindPorts, BlindReceiver(config).shape())),
          receiver_(config),
          shape_(receiver_.shape()),
          outputs_(*this, kBlindPorts, shape_, config.baud),
          real_input_(config.real_input) {
        set_relative_rate(config.baud / config.sample_rate);
    }

    void set_carrier(double carrier) override {
        const gr::thread::scoped_lock lock(d_setlock);
        receiver_.set_carrier(carrier);
    }

    bool start() override {
        const gr::thread::scoped_lock lock(d_setlock);
        outputs_.start();
        if (ended_) {
            results_.clear();
            pending_.clear();
            outputs_.drop_tags();
            given_ = 0;
            snr_db_ = lock_ = 0;
            ended_ = false;
        }
        return true;
    }

    void forecast(int, gr_vector_int& required) override {
        required[0] = results_.size() || ended_ || input_ended(*this, 0) ? 0 : 1;
    }

    int general_work(int space, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override {
        const gr::thread::scoped_lock lock(d_setlock);
        const size_t room = outputs_.room(space);
        // Taking nothing while the outputs are full keeps the queue of results bounded.
        if (!ended_ && results_.size() < room) {
            take(inputs[0], available[0]);
            ended_ = input_ended(*this, 0);
            if (ended_) receiver_.finish(results_);
        }
        for (const ChannelEstimate& found : std::exchange(results_.estimates, {})) {
            outputs_.publish(found);
            pending_.push_back(found);
        }
        if (ended_ && results_.size() == 0) return WORK_DONE;
        give(outputs, std::min(room, results_.size()));
        return WORK_CALLED_PRODUCE;
    }

private:
    void take(const void* input, size_t count) {
        const uint64_t first = nitems_read(0);
        size_t done = 0;
        const auto process_up_to = [&](size_t end) {
            if (real_input_) {
                receiver_.process(static_cast<const float*>(input) + done, end - done, results_);
            } else {
                receiver_.process(static_cast<const Complex*>(input) + done, end - done, results_);
            }
            done = end;
        };

        for (gr::tag_t& tag : next_tags(*this, count)) {
            process_up_to(tag.offset - first);
            tag.offset = receiver_.next_symbol();
            outputs_.hold(tag);
        }
        process_up_to(count);
        consume(0, count);
    }

    void give(gr_vector_void_star& outputs, size_t count) {
        for (size_t k = 0; k < count; ++k) {
            for (; !pending_.empty() && pending_[0].symbol <= given_ + k; pending_.pop_front()) {
                lock_ = pending_[0].locked;
                snr_db_ = lock_ ? snr_db(pending_[0]) : 0;
            }
            if (outputs_.in_use(kSnr)) static_cast<float*>(outputs[kSnr])[k] = snr_db_;
            if (outputs_.in_use(kLock)) static_cast<float*>(outputs[kLock])[k] = lock_;
        }
        outputs_.give(outputs, results_, given_, count);
        results_.drop(count, shape_);
        given_ += count;
    }

    BlindReceiver receiver_;
    const StreamShape shape_;
    SymbolOutputs outputs_;

    const bool real_input_;

    Results results_;

    /// Estimates that wait for their symbols.
    std::deque<ChannelEstimate> pending_;
    uint64_t given_ = 0;
    float snr_db_ = 0, lock_ = 0;
    bool ended_ = false;
};

}  // namespace

BlindReceiverBlock::sptr BlindReceiverBlock::make(const BlindReceiverConfig& config) {
    return gnuradio::make_block_sptr<BlindImpl>(config);
}

}  // namespace gr::pfeq
