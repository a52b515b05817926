// The likeliest path through the trellis (Viterbi, 1967), and max-log soft outputs (Bahl, Cocke,
// Jelinek and Raviv, 1974).
#include "turbomimo/viterbi.h"

#include "turbomimo/decoder.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "viterbi.cc"
#include <hwy/foreach_target.h>

#include "trellis-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {
namespace {

constexpr size_t kWindow = 128;  // steps whose LLRs or scores are at hand together

// The mean size of the LLRs that are neither erased nor certain; 0 if the frame is unusable.
float typical_size(const float* llr, size_t count) {
  V sum = zero(), terms = zero(), largest = zero();
  Mask poisoned = FirstN(kFloats, 0);
  for_each_vector(llr, count, [&](size_t, V values) HWY_ATTR {
    const V size = Abs(values);
    const Mask counts = And(size > zero(), size < splat(kLlrLimit));
    sum += IfThenElseZero(counts, size);
    terms += IfThenElseZero(counts, splat(1));
    largest = Max(largest, size);
    poisoned = Or(poisoned, IsNaN(values));
  });
  if (!AllFalse(kFloats, poisoned) || AllTrue(kFloats, largest == zero())) return 0;
  const float counted = GetLane(SumOfLanes(kFloats, terms));
  return counted ? std::max(GetLane(SumOfLanes(kFloats, sum)) / counted, 1e-30f) : kLlrLimit;
}

// Each step must wait for the last, which would leave the processor half idle. So two searches run
// at once, one from each end of the frame, and the best path is the best at the place they meet.
class Viterbi {
  using Scores = Trellis<int16_t>::Scores;
  static constexpr hn::ScalableTag<int16_t> d{};
  static constexpr size_t kWidth = kLanesOf<int16_t>;
  // Any state is six steps from any other, so scores differ by 24 LLRs at most. Four more steps
  // add 8, and 32 of the largest LLR fit 16 bits.
  static constexpr float kTypical = 64, kLargest = 1023;
  static constexpr size_t kRebaseEvery = 4;

 public:
  explicit Viterbi(size_t steps) : choices_(hwy::AllocateAligned<uint64_t>(steps + 1)) {
    if (!choices_) throw std::bad_alloc();
    for (size_t state = 1; state < kStates; ++state) {
      mirrored_[state] = mirrored_[state / 2] / 2 + state % 2 * kButterflies;
    }
  }

  bool decode(const float* llr, size_t steps, bool terminated, uint8_t* bits) const {
    const float typical = typical_size(llr, 2 * steps);
    if (typical == 0) return false;
    // A state is the low six bits of these.
    uint64_t early = search(llr, steps, terminated, kTypical / typical), late = mirrored_[early];
    const uint64_t* choices = choices_.get();
    const auto follow = [=](uint64_t& path, size_t step) {
      path = 2 * path + (choices[step] >> path % kStates & 1);
    };
    for (size_t step = (steps + 1) / 2, other = step; step--; ++other) {
      bits[step] = early >> 5 & 1;
      follow(early, step);
      if (other == steps) break;
      follow(late, other);
      bits[other] = late & 1;
    }
    return true;
  }

 private:
  // Returns the best path's state after the first half of the steps, rounded up.
  size_t search(const float* llr, size_t steps, bool terminated, float scale) const {
    constexpr int16_t kNever = hwy::LowestValue<int16_t>();
    const Trellis<int16_t> forwards = forwards_, backwards = backwards_;
    Scores early = Scores::at_state_zero(kNever);
    Scores late = Scores::at_state_zero(terminated ? kNever : 0);
    uint64_t* choices = choices_.get();
    const size_t half = steps / 2;
    int16_t first_pairs[2 * kWindow], last_pairs[2 * kWindow];
    for (size_t done = 0; done < half; done += kWindow) {
      const size_t count = std::min(kWindow, half - done), last = steps - done - count;
      quantise(llr + 2 * done, count, scale, first_pairs);
      quantise(llr + 2 * last, count, scale, last_pairs);
      for (size_t up = 0, down = count - 1; up < count; ++up, --down) {
        early = advance(forwards, early, first_pairs + 2 * up, choices + done + up);
        late = advance(backwards, late, last_pairs + 2 * down, choices + last + down);
        if (up % kRebaseEvery < kRebaseEvery - 1) continue;
        early.rebase();
        late.rebase();
      }
    }
    if (steps % 2) {
      quantise(llr + 2 * half, 1, scale, first_pairs);
      early = advance(forwards, early, first_pairs, choices + half);
    }
    return best_state(early, late);
  }

  static void quantise(const float* llr, size_t steps, float scale, int16_t* pairs) {
    for_each_vector(llr, 2 * steps, [=](size_t i, V values) HWY_ATTR {
      const hn::Rebind<int16_t, decltype(kFloats)> narrow;
      StoreU(DemoteTo(narrow, NearestInt(clip(values * splat(scale), kLargest))), narrow,
             pairs + i);
    });
  }

  static HWY_INLINE Scores advance(const Trellis<int16_t>& trellis, const Scores& scores,
                                   const int16_t* pair, uint64_t* choice) {
    if (kWidth < 8) *choice = 0;
    return trellis.advance(scores, pair, [=](size_t vector, auto odd) HWY_ATTR {
      uint8_t bytes[8];
      StoreMaskBits(d, odd, bytes);
      if (kWidth < 8) *choice |= uint64_t{bytes[0]} << vector * kWidth;
      std::memcpy(reinterpret_cast<uint8_t*>(choice) + vector * kWidth / 8, bytes, kWidth / 8);
    });
  }

  HWY_INLINE size_t best_state(const Scores& early, const Scores& late) const {
    int16_t before[kStates], after[kStates];
    for (size_t i = 0; i < kStates / kWidth; ++i) {
      StoreU(early.of[i], d, before + i * kWidth);
      StoreU(late.of[i], d, after + i * kWidth);
    }
    int best = hwy::LowestValue<int>();  // a score, and below it its state
    for (int state = 0; state < int{kStates}; ++state) {
      best = std::max(best, (before[state] + after[mirrored_[state]]) * int{kStates} + state);
    }
    return static_cast<size_t>(best) % kStates;
  }

  const Trellis<int16_t> forwards_{kForwards}, backwards_{kBackwards};
  const hwy::AlignedFreeUniquePtr<uint64_t[]> choices_;  // a bit for each step and state
  uint8_t mirrored_[kStates] = {};
};

// Forward scores are kept once a window and computed again, so a long frame needs little memory.
class MaxLogBcjr {
  using Scores = Trellis<float>::Scores;
  static constexpr size_t kGroups = Trellis<float>::kGroups, kVectors = 2 * kGroups;

 public:
  explicit MaxLogBcjr(size_t steps)
      : checkpoints_((steps / kWindow + 1) * kVectors), window_(kWindow * kVectors) {}

  void decode(const float* llr, size_t steps, bool terminated, float* extrinsic) {
    if (typical_size(llr, 2 * steps) == 0) return;
    Scores* checkpoints = reinterpret_cast<Scores*>(checkpoints_.data());
    const size_t windows = (steps + kWindow - 1) / kWindow;
    checkpoints[0] = Scores::at_state_zero(-kUnreached);
    for (size_t w = 1; w < windows; ++w) {
      checkpoints[w] = forward(checkpoints[w - 1], llr + 2 * (w - 1) * kWindow, kWindow);
    }
    Scores later = Scores::at_state_zero(terminated ? -kUnreached : 0);
    for (size_t w = windows; w--;) {
      const size_t first = w * kWindow, count = std::min(kWindow, steps - first);
      forward(checkpoints[w], llr + 2 * first, count);
      for (size_t step = count; step--;) {
        later = backward(later, step, extrinsic + 2 * (first + step));
      }
    }
  }

 private:
  Scores* window() const { return reinterpret_cast<Scores*>(window_.data()); }

  Scores forward(Scores scores, const float* llr, size_t count) {
    for (size_t i = 0; i < 2 * count; ++i)
      halves_[i] = std::clamp(llr[i], -kLlrLimit, kLlrLimit) / 2;
    for (size_t step = 0; step < count; ++step) {
      window()[step] = scores;
      scores = trellis_.advance(scores, halves_ + 2 * step, [](size_t, auto) HWY_ATTR {});
      if (step % 4 == 3) scores.rebase();
    }
    return scores;
  }

  // Writes a step's two LLRs, and returns the scores of the paths from its start to the end.
  HWY_INLINE Scores backward(const Scores& later, size_t step, float* extrinsic) const {
    const Scores& earlier = window()[step];
    const float* pair = halves_ + 2 * step;
    const V none = splat(-kUnreached);
    V with_one[2] = {none, none}, with_zero[2] = {none, none};
    Scores scores;
    for (size_t g = 0; g < kGroups; ++g) {
      const V even = earlier.even(g), odd = earlier.odd(g), gain = trellis_.branch(g, pair);
      const V low = later.of[g], high = later.of[kGroups + g];
      const V straight = Max(even + low, odd + high) + gain;
      const V crossed = Max(odd + low, even + high) - gain;
      for (int output = 0; output < 2; ++output) {
        const Mask one = trellis_.sent[output][g] > zero();
        with_one[output] = Max(with_one[output], IfThenElse(one, straight, crossed));
        with_zero[output] = Max(with_zero[output], IfThenElse(one, crossed, straight));
      }
      StoreInterleaved2(Max(low + gain, high - gain), Max(low - gain, high + gain), kFloats,
                        reinterpret_cast<float*>(scores.of + 2 * g));
    }
    for (int output = 0; output < 2; ++output) {
      const V llr = MaxOfLanes(kFloats, with_one[output]) - MaxOfLanes(kFloats, with_zero[output]);
      extrinsic[output] = std::clamp(GetLane(llr) - 2 * pair[output], -kLlrLimit, kLlrLimit);
    }
    if (step % 4 == 0) scores.rebase();
    return scores;
  }

  const Trellis<float> trellis_{kForwards};
  const Vectors checkpoints_, window_;
  float halves_[2 * kWindow];  // of the window's LLRs: a branch scores +-L / 2 for each bit
};

}  // namespace

void convolve(const uint8_t* bits, size_t steps, uint8_t* coded) {
  unsigned last_seven = 0;
  for (size_t step = 0; step < steps; ++step) {
    last_seven = last_seven >> 1 | bits[step] << 6;
    for (const unsigned generator : kForwards) *coded++ = hwy::PopCount(last_seven & generator) % 2;
  }
}

void viterbi(const TrellisFrames& frames, uint8_t* bits, bool* ok) {
  std::fill_n(bits, frames.count * frames.steps, 0);
  const Viterbi decoder(frames.steps);
  for (size_t frame = 0; frame < frames.count; ++frame) {
    const size_t first = frame * frames.steps;
    ok[frame] = decoder.decode(frames.llr + 2 * first, frames.lengths[frame], frames.terminated,
                               bits + first);
  }
}

void max_log_bcjr(const TrellisFrames& frames, float* extrinsic) {
  std::fill_n(extrinsic, frames.count * frames.steps * 2, 0.f);
  MaxLogBcjr decoder(frames.steps);
  for (size_t frame = 0; frame < frames.count; ++frame) {
    const size_t first = frame * frames.steps * 2;
    decoder.decode(frames.llr + first, frames.lengths[frame], frames.terminated, extrinsic + first);
  }
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
TURBOMIMO_DISPATCH(convolve, (const uint8_t* bits, size_t steps, uint8_t* coded),
                   (bits, steps, coded))
TURBOMIMO_DISPATCH(viterbi, (const TrellisFrames& frames, uint8_t* bits, bool* ok),
                   (frames, bits, ok))
TURBOMIMO_DISPATCH(max_log_bcjr, (const TrellisFrames& frames, float* extrinsic),
                   (frames, extrinsic))
#endif
