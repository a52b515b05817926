// Tells which candidates are bursts, and finds their timing, carrier offset and noise.
#include "preamble.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "lock.cc"
#include <hwy/foreach_target.h>

#include "echoes-inl.h"
#include "noise-inl.h"
#include "preamble-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {
namespace {

constexpr float kEchoSpan = 3.f / 8;  // of the FFT length
constexpr float kFlat = 0.6f;  // the least share of a flat spectrum's power that clipping leaves

class Locker : public Opening {
 public:
  Locker(const Preamble& preamble, const Stream& stream, const Symbols& symbols, const Locks& locks)
      : Opening(preamble, stream, symbols, locks),
        preamble_(preamble),
        whitening_(antennas),
        profile_(length),
        timer_(preamble.timing),
        white_(2 * antennas * preamble.reached.size()),
        response_(width),
        best_(width),
        clipped_(carriers),
        scores_(length) {}

  // Where the known symbols look like a short train of echoes, under some whole offset.
  Mask confirm() {
    const size_t reached = preamble_.reached.size();
    for (int64_t& start : starts) start -= preamble_.search;
    whiten_pair(preamble_.reached);
    V highest = splat(-1.f), whole = zero(), flatness = splat(1.f);
    for (size_t o = 0; o < preamble_.whole_offsets.size(); ++o) {
      std::fill_n(scores_.data(), length, zero());
      for (size_t a = 0; a < antennas; ++a) {
        const C *first = &white_[a * reached], *second = first + antennas * reached;
        C* response = &response_[a * carriers];
        for (size_t k = 0; k < carriers; ++k) {
          const size_t column = preamble_.columns[o * carriers + k];
          response[k] =
              times_conjugate(plus(first[column], second[column]), splat(preamble_.known[k]));
        }
        flatness = Min(flatness, level(response));
        add_scores(response);
      }
      V score = zero();
      for (size_t d = 0; d < length; ++d) score = Max(score, scores_[d]);
      const Mask better = score > highest;
      highest = Max(highest, score);
      whole = IfThenElse(better, splat(static_cast<float>(preamble_.whole_offsets[o])), whole);
      for (size_t i = 0; i < width; ++i) best_[i] = chosen(better, response_[i], best_[i]);
    }
    // Noise stays under the second bar. Narrow interference is less random, and needs the first.
    const float count = static_cast<float>(antennas);
    const Mask found = highest > IfThenElse(flatness < splat(kFlat), splat(0.14f + 0.08f * count),
                                            splat(0.09f + 0.006f * count));
    if (AllFalse(kFloats, found)) return found;
    const int likely = preamble_.search - preamble_.prefix / 2;
    const PerLane shifts = timer_.shifts(best_.data(), antennas, likely), offsets(whole);
    for (size_t lane = 0; lane < kLanes; ++lane) {
      starts[lane] += static_cast<int64_t>(shifts[lane]);
      frequencies[lane] += offsets[lane];
    }
    return found;
  }

  // The turn between the two copies corrects the carrier offset. What else differs is noise.
  void refine() {
    const PerLane dependence(whiten_pair(preamble_.timing.carriers));
    const C turn = inner(&white_[width], &white_[0], width), back = conjugate(direction(turn));
    for (size_t i = width; i < 2 * width; ++i) spectra[i] = times(spectra[i], back);
    whitening_.find(spectra.data(), 2, carriers, whitener.data());
    const PerLane real(turn.re), imag(turn.im);
    for (size_t lane = 0; lane < kLanes; ++lane) {
      // Under interference from one direction, only the whitened figure is of use.
      const double weight = dependence[lane] > 0 ? 1 : preamble_.weight;
      frequencies[lane] +=
          weight * std::atan2(imag[lane], real[lane]) / (2 * kPi * (time(1) - time(0)));
    }
  }

 private:
  // Leaves the two copies as they came in `spectra`, and whitened in `white_`.
  V whiten_pair(const std::vector<int>& picked) const {
    const size_t count = picked.size();
    forget_noise();
    transform(picked);
    const V dependence = whitening_.find(spectra.data(), 2, count, whitener.data());
    for (const size_t first : {size_t{0}, antennas * count}) {
      mix(whitener.data(), antennas, &spectra[first], count, &white_[first]);
    }
    return dependence;
  }

  // Clips a response, as a few loud subcarriers would pass for a channel, and gives it unit power.
  // Returns the share of its power that the clipping left.
  V level(C* response) const {
    const auto power_of = [&](size_t k) HWY_ATTR { return power(response[k]) + splat(1e-20f); };
    const V share = splat(1 / static_cast<float>(carriers));
    V logarithms = zero(), total = zero(), kept = zero();
    for (size_t k = 0; k < carriers; ++k) logarithms += log_ratio(power_of(k), splat(1.f));
    const V limit = splat(6.f) * Exp(kFloats, logarithms * share);
    for (size_t k = 0; k < carriers; ++k) {
      total += power_of(k);
      kept += clipped_[k] = Min(power_of(k), limit);
    }
    const V scale = splat(1.f) / (kept * share);
    for (size_t k = 0; k < carriers; ++k) {
      response[k] = scaled(response[k], Sqrt(clipped_[k] / power_of(k) * scale));
    }
    return kept / total;
  }

  // For each span of delays, the square of the power that it holds beyond its due.
  void add_scores(const C* response) const {
    const V* profile = profile_.find(preamble_.timing.carriers, 1,
                                     [&](size_t, size_t k) HWY_ATTR { return response[k]; });
    const size_t span = static_cast<size_t>(kEchoSpan * length);
    const V scale = splat(static_cast<float>(carriers) / length);
    V inside = zero();
    for (size_t d = 0; d < span; ++d) inside += profile[d];
    for (size_t d = 0; d < length; ++d) {
      const V excess = Max(MulSub(inside, scale, splat(kEchoSpan)), zero());
      scores_[d] = MulAdd(excess, excess, scores_[d]);
      inside += profile[(d + span) & (length - 1)] - profile[d];
    }
  }

  const Preamble& preamble_;
  const Whitening whitening_;
  const DelayProfile profile_;
  const WindowTimer timer_;
  const Table white_, response_, best_;
  const Vectors clipped_, scores_;
};

}  // namespace

void lock_preambles(const Preamble& preamble, const Stream& stream, const Symbols& symbols,
                    const Locks& locks, bool* found) {
  Locker locker(preamble, stream, symbols, locks);
  locker.for_each_group([&]() HWY_ATTR {
    const Mask confirmed = locker.confirm();
    if (!AllFalse(kFloats, confirmed)) locker.refine();
    locker.group.write(PerLane(IfThenElseZero(confirmed, splat(1.f))), found);
  });
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
TURBOMIMO_DISPATCH(lock_preambles,
                   (const Preamble& preamble, const Stream& stream, const Symbols& symbols,
                    const Locks& locks, bool* found),
                   (preamble, stream, symbols, locks, found))
#endif
