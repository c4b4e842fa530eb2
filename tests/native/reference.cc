// SPDX-License-Identifier: GPL-3.0-or-later
#include "reference.h"

#include <algorithm>
#include <cmath>
#include <valarray>

namespace gr::pfeq::test {
namespace {

using Number = std::complex<double>;
using Vector = std::vector<Number>;

/// The same poles, for `steps` steps in the time of one. For the first and the second order.
std::vector<double> finer(const std::vector<double>& ar, int steps) {
    if (steps == 1) return ar;
    if (ar.size() == 1) return {std::pow(ar[0], 1.0 / steps)};
    const Number pole = (ar[0] + std::sqrt(Number(ar[0] * ar[0] + 4 * ar[1]))) / 2.0;
    const Number root = std::pow(pole, 1.0 / steps);
    return {2 * root.real(), -std::norm(root)};
}

/// The Kalman filter of one set of taps. Entry i * order + j of its state is h_i[k - j].
class Kalman {
public:
    Kalman(const std::vector<double>& powers, const std::vector<double>& ar)
        : powers_(powers),
          ar_(ar),
          order_(ar.size()),
          size_(powers.size() * order_),
          mean_(size_),
          covariance_(size_ * size_) {
        // The Yule-Walker equations.
        const double a1 = ar[0], a2 = order_ > 1 ? ar[1] : 0, a3 = order_ > 2 ? ar[2] : 0;
        double rho[4] = {1, (a1 + a2 * a3) / (1 - a2 - a3 * (a1 + a3))};
        rho[2] = (a1 + a3) * rho[1] + a2;
        rho[3] = a1 * rho[2] + a2 * rho[1] + a3;
        drive_ = 1 - a1 * rho[1] - a2 * rho[2] - a3 * rho[3];
        for (int r = 0; r < size_; ++r) {
            for (int c = r - r % order_; c < r - r % order_ + order_; ++c) {
                at(r, c) = powers[r / order_] * rho[std::abs(r - c)];
            }
        }
    }

    Number tap(int i) const { return mean_[i * order_]; }

    void predict() {
        step(mean_.data(), 1);
        for (int r = 0; r < size_; ++r) step(&at(r, 0), 1);
        for (int c = 0; c < size_; ++c) step(&at(0, c), size_);
        for (int r = 0; r < size_; r += order_) at(r, r) += drive_ * powers_[r / order_];
    }

    /// Observes sum_i x_i h_i + noise, and returns the log of the sample's density.
    double observe(Number sample, const Vector& x, double noise) {
        Vector cross(size_);
        double variance = noise;
        for (size_t i = 0; i < x.size(); ++i) {
            for (int r = 0; r < size_; ++r) cross[r] += at(r, i * order_) * std::conj(x[i]);
            sample -= tap(i) * x[i];
        }
        for (size_t i = 0; i < x.size(); ++i) variance += (x[i] * cross[i * order_]).real();
        for (int r = 0; r < size_; ++r) {
            mean_[r] += cross[r] * sample / variance;
            for (int c = 0; c < size_; ++c) at(r, c) -= cross[r] * std::conj(cross[c]) / variance;
        }
        return -std::norm(sample) / variance - std::log(M_PI * variance);
    }

private:
    Number& at(int row, int column) { return covariance_[row * size_ + column]; }

    /// Multiplies a vector by the transition matrix.
    void step(Number* x, int stride) const {
        for (int first = 0; first < size_; first += order_) {
            Number next = 0;
            for (int j = 0; j < order_; ++j) next += ar_[j] * x[(first + j) * stride];
            for (int j = first + order_ - 1; j > first; --j) x[j * stride] = x[(j - 1) * stride];
            x[first * stride] = next;
        }
    }

    std::vector<double> powers_, ar_;
    int order_, size_;
    double drive_;
    Vector mean_, covariance_;
};

struct Particle {
    double weight = 1;
    std::vector<int> path;
    /// One for each sample of a symbol, one for all, or none if the taps are known.
    std::vector<Kalman> filters;
    /// For each symbol: its real and imaginary parts, then its bits. Merging averages them.
    std::valarray<double> means;
};

class Search {
public:
    Search(const Link& link, const FilterConfig& config, const SurvivorSearch& search)
        : link_(link),
          config_(config),
          kalman_(std::get_if<KalmanTracking>(&config.tracking)),
          depth_(search.merge_depth),
          rotations_(kalman_ && search.merge_rotations ? link.alphabet.rotations() : 1),
          stride_(2 + link.alphabet.bits_per_symbol()),
          pruned_(stride_ * link.length()),
          alive_(1.0, pruned_.size()),
          particles_(1) {
        particles_[0].means.resize(pruned_.size());
        if (!kalman_) return;
        const int steps = kalman_->shared_taps ? link.samples_per_symbol : 1;
        particles_[0].filters.assign(link.samples_per_symbol / steps,
                                     {kalman_->model.tap_powers, finer(kalman_->model.ar, steps)});
    }

    std::vector<Belief> run() {
        std::vector<Belief> beliefs;
        for (int k = 0; k < link_.length(); ++k) {
            const double evidence = extend(k);
            prune(k);
            merge();
            if (close_call_) break;
            beliefs.push_back(belief(k, evidence));
        }
        return beliefs;
    }

private:
    /// Replaces the particles by all their children, heaviest first, and returns the evidence.
    double extend(int k) {
        std::vector<int> allowed;
        for (int c = 0; c < link_.alphabet.size(); ++c) {
            const bool rotated = k == 0 && link_.alphabet.ring_places()[c] % rotations_ != 0;
            if (link_.known[k] == kUnknown ? !rotated : link_.known[k] == c) allowed.push_back(c);
        }
        std::vector<Particle> children;
        for (const Particle& parent : particles_) {
            for (int c : allowed) {
                Particle& child = children.emplace_back(parent);
                send(child, c);
                child.weight = std::log(child.weight / allowed.size()) + log_likelihood(child, k);
            }
        }
        std::stable_sort(children.begin(), children.end(),
                         [](const Particle& a, const Particle& b) { return a.weight > b.weight; });
        particles_ = std::move(children);
        const double peak = particles_[0].weight;
        for (Particle& child : particles_) child.weight = std::exp(child.weight - peak);
        return peak + std::log(normalise());
    }

    void send(Particle& particle, int point) const {
        const Alphabet& alphabet = link_.alphabet;
        const int last =
            alphabet.differential() && !particle.path.empty() ? particle.path.back() : 0;
        const int value = alphabet.values()[(point - last + alphabet.size()) % alphabet.size()];
        double* means = &particle.means[particle.path.size() * stride_];
        means[0] = alphabet.points()[point].real();
        means[1] = alphabet.points()[point].imag();
        for (int b = 2; b < stride_; ++b) means[b] = value >> (stride_ - 1 - b) & 1;
        particle.path.push_back(point);
    }

    double log_likelihood(Particle& particle, int k) const {
        const int phases = link_.samples_per_symbol;
        const Complex* samples = &link_.samples[k * phases];
        const bool erased = std::any_of(samples, samples + phases,
                                        [](Complex y) { return !std::isfinite(std::abs(y)); });
        Vector x(link_.taps());
        double noise = link_.model.noise_variance, sum = 0;
        for (int i = 0; i < link_.taps(); ++i) {
            if (i <= k) x[i] = link_.alphabet.points()[particle.path[k - i]];
            // A Kalman filter counts the symbols from before the stream as noise.
            if (i > k && kalman_) noise += link_.model.tap_powers[i];
        }
        for (int p = 0; p < phases; ++p) {
            if (kalman_) {
                Kalman& filter = particle.filters[p % particle.filters.size()];
                filter.predict();
                if (!erased) sum += filter.observe(samples[p], x, noise);
            } else if (!erased) {
                Number error = samples[p];
                for (int i = 0; i < link_.taps(); ++i) error -= known_tap(i * phases + p) * x[i];
                sum -= std::norm(error) / noise + std::log(M_PI * noise);
            }
        }
        return sum;
    }

    Number known_tap(int index) const { return std::get<KnownTaps>(config_.tracking).taps[index]; }

    /// What is pruned keeps its say about the symbols that it has sent.
    void prune(int k) {
        const size_t keep = config_.particles;
        if (particles_.size() <= keep) return;
        choose_between(particles_[keep - 1].weight, particles_[keep].weight);
        for (size_t n = keep; n < particles_.size(); ++n) {
            pruned_ += alive_ * particles_[n].weight * particles_[n].means;
        }
        particles_.resize(keep);
        const double kept = normalise();
        for (int i = 0; i < (k + 1) * stride_; ++i) alive_[i] *= kept;
    }

    void merge() {
        std::vector<Particle> heirs;
        std::vector<double> own_weights;
        for (Particle& particle : particles_) {
            size_t n = 0;
            while (n < heirs.size() && !agree(heirs[n].path, particle.path)) ++n;
            if (n == heirs.size()) {
                own_weights.push_back(particle.weight);
                heirs.push_back(std::move(particle));
            } else if (particle.weight > 0) {
                choose_between(own_weights[n], particle.weight);
                heirs[n].weight += particle.weight;
                const double share = particle.weight / heirs[n].weight;
                heirs[n].means = heirs[n].means * (1 - share) + particle.means * share;
            }
        }
        particles_ = std::move(heirs);
    }

    /// Whether the latest symbols lie on the same rings, and turn alike from each to the next.
    bool agree(const std::vector<int>& a, const std::vector<int>& b) const {
        const auto& places = link_.alphabet.ring_places();
        for (int age = 0, k = a.size() - 1; age < depth_ && k >= 0; ++age, --k) {
            const int before = k ? places[a[k - 1]] - places[b[k - 1]] : 0;
            if (places[a[k]] / rotations_ != places[b[k]] / rotations_) return false;
            if ((places[a[k]] - places[b[k]] - before) % rotations_ != 0) return false;
        }
        return depth_ > 0;
    }

    void choose_between(double heavier, double lighter) {
        close_call_ |= lighter > 1e-25 && heavier < 1.003 * lighter;
    }

    double normalise() {
        double total = 0;
        for (const Particle& particle : particles_) total += particle.weight;
        for (Particle& particle : particles_) particle.weight /= total;
        return total;
    }

    Belief belief(int k, double evidence) const {
        Belief belief{evidence, 0, {}, {}, {}};
        const int sets = kalman_ && kalman_->shared_taps ? 1 : link_.samples_per_symbol;
        belief.channel.resize(link_.taps() * sets);
        std::valarray<double> means = pruned_;
        double squares = 0;
        for (const Particle& particle : particles_) {
            means += alive_ * particle.weight * particle.means;
            squares += particle.weight * particle.weight;
            for (int i = 0; i < link_.taps() * sets; ++i) {
                const Number tap =
                    kalman_ ? particle.filters[i % sets].tap(i / sets) : known_tap(i);
                belief.channel[i] += particle.weight * tap;
            }
        }
        belief.effective_size = 1 / squares;
        for (int first = 0; first <= k * stride_; first += stride_) {
            belief.symbols.emplace_back(means[first], means[first + 1]);
            for (int b = 2; b < stride_; ++b) belief.ones.push_back(means[first + b]);
        }
        return belief;
    }

    const Link& link_;
    const FilterConfig& config_;
    const KalmanTracking* const kalman_;
    const int depth_, rotations_, stride_;
    /// In the layout of Particle::means: the pruned paths' sums, and the weight left to the living.
    std::valarray<double> pruned_, alive_;
    std::vector<Particle> particles_;
    bool close_call_ = false;
};

}  // namespace

std::vector<Belief> reference(const Link& link, const FilterConfig& config,
                              const SurvivorSearch& search) {
    return Search(link, config, search).run();
}

}  // namespace gr::pfeq::test
