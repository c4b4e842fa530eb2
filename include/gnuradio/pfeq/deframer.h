// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

namespace gr::pfeq {

struct DeframerConfig {
    /// Whether the soft bits tell that the channel's level changed, as those of DBPSK do. Otherwise
    /// they are the levels, of either polarity.
    bool differences = true;
    /// Whether the sender has G3RUH's scrambler.
    bool scrambled = true;
    /// Whether to try likely errors against the checksum of a frame that fails it.
    bool mend = true;
};

struct CheckedFrame {
    /// Without the checksum.
    std::vector<uint8_t> octets;
    /// The first soft bit after its opening flag, and the first after its closing flag.
    int64_t start = 0, end = 0;
    bool mended = false;
};

/// Soft bits, log P(1)/P(0), in; HDLC frames with NRZI, such as AX.25's, out. The output does not
/// depend on how the input is cut. A frame comes with its last bit, or if mended 39 bits later.
class Deframer {
public:
    explicit Deframer(const DeframerConfig& config);
    ~Deframer();

    std::vector<CheckedFrame> process(const float* llr, size_t count);
    /// Ends the stream: gives what can still be mended, and starts afresh.
    std::vector<CheckedFrame> finish();

    /// How many readings have failed the checksum. At most one false frame passes for each 2^15.
    uint64_t failed_checks() const { return failed_checks_; }

private:
    class Stream;
    const DeframerConfig config_;
    uint64_t failed_checks_ = 0;
    std::unique_ptr<Stream> stream_;
};

}  // namespace gr::pfeq
