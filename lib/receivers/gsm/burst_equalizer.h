// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receivers/gsm/burst_channel.h"

namespace gr::pfeq::gsm {

/// Decides a burst's data, given its channel.
///
/// A search that prunes needs each symbol's energy to come first. A fixed minimum-phase prefilter
/// does that for a fixed channel; its counterpart for a channel H that changes is the factorisation
/// H'H + noise I = L'L, with L lower triangular. For symbols of constant modulus, |y - H x|^2 and
/// |z - L x|^2 differ by a constant if L'z = H'y, so the search is given z and the rows of L. GMSK
/// has real symbols, so only the real parts count.
///
/// Each half is searched from the training outwards. The unknown symbols of the guard periods thus
/// come last, where the factorisation averages over them as Gaussian.
class BurstEqualizer {
public:
    /// `search` is as in ReceiverConfig.
    explicit BurstEqualizer(std::shared_ptr<Equalizer> search);

    /// Writes every symbol's posterior mean, rotation included, and the data's soft bits.
    /// Those include `prior`, if there is one, which has the shape of `llr`.
    void equalize(const Received& samples, const BurstFormat& format, const BurstChannel& channel,
                  Symbols& means, float* llr, const float* prior = nullptr);
    /// Writes the soft bits of the tails and the training.
    void write_known(const BurstFormat& format, float* llr) const;

private:
    /// Every symbol that reaches the samples, guard periods included.
    static constexpr int kGuard = kTaps - 1, kColumns = kBurstSymbols + 2 * kGuard;
    using Row = std::array<float, kColumns + kTaps>;
    /// Real and imaginary parts apart, which lets the compiler vectorise.
    struct Split {
        Row re, im;
    };

    void form_normal_equations(const Received& samples, const BurstFormat& format,
                               const BurstChannel& channel);
    /// Fills `whitened_` and `rows_` for the half that starts at `start` and runs in `direction`.
    template <bool kReal>
    void factorise(int start, int direction, int data);

    const std::shared_ptr<Equalizer> search_;
    Results results_;
    /// How many taps, from the first that matters to the last.
    int span_ = kTaps;
    /// H by tap and column; H'H by distance from the diagonal; H'y.
    std::array<Split, kTaps> columns_{}, gram_{};
    Split matched_{};
    std::vector<Complex> whitened_, rows_;
};

}  // namespace gr::pfeq::gsm
