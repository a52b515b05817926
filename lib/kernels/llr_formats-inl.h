// How the LDPC decoders hold LLRs, and their way in and out. Inside, a positive LLR means 0, so
// that the sign of a check's reply is the product of the other signs.
#if defined(TURBOMIMO_LLR_FORMATS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TURBOMIMO_LLR_FORMATS_INL_H
#undef TURBOMIMO_LLR_FORMATS_INL_H
#else
#define TURBOMIMO_LLR_FORMATS_INL_H
#endif

#include <cmath>

#include "simd-inl.h"
#include "turbomimo/decoder.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

template <class T>
struct Format;

template <>
struct Format<float> {
  static constexpr float kStep = 1, kLargestInput = kLlrLimit, kLargestMessage = kLlrLimit;
  static constexpr bool kSaturates = false;
};

// An input and the messages of 30 checks add up without saturating.
template <>
struct Format<int16_t> {
  static constexpr float kStep = 1.f / 32, kLargestInput = 63, kLargestMessage = 32;
  static constexpr bool kSaturates = false;
};

// Beliefs saturate all the time. So a check remembers what it really added to one, and not what it
// meant to: taking back more than that would turn strong beliefs round.
template <>
struct Format<int8_t> {
  static constexpr float kStep = kByteStep, kLargestInput = 127 * kStep,
                         kLargestMessage = 63 * kStep;
  static constexpr bool kSaturates = true;
};

template <class T>
constexpr T in_steps(float size) {
  return static_cast<T>(size / Format<T>::kStep + (hwy::IsFloat<T>() ? 0 : 0.5f));
}

// Adds a check's reply to a belief, and leaves in `message` what to take back next time.
template <class Vector>
HWY_INLINE Vector with_reply(Vector belief, Vector reply, Vector& message) {
  const Vector sum = plus(belief, reply);
  message = Format<hn::TFromV<Vector>>::kSaturates ? sum - belief : reply;
  return sum;
}

// Writes LLRs as the decoders hold them, no larger than `limit`, in whole vectors of floats.
template <class T>
void hold(const float* llr, size_t count, float limit, T* held) {
  for_each_vector(llr, count, [=](size_t i, V values) HWY_ATTR {
    const V steps = clip(values * splat(-1 / Format<T>::kStep), limit / Format<T>::kStep);
    const hn::Rebind<T, decltype(kFloats)> narrow;
    if constexpr (hwy::IsFloat<T>()) {
      StoreU(steps, narrow, held + i);
    } else {
      StoreU(DemoteTo(narrow, NearestInt(steps)), narrow, held + i);
    }
  });
}

// The reverse of `hold`.
template <class T>
void release(const T* HWY_RESTRICT held, size_t count, float* HWY_RESTRICT llr) {
  for (size_t i = 0; i < count; ++i) llr[i] = -Format<T>::kStep * held[i];
}

// The largest size in an array, or NaN if it holds one.
inline float largest_size(const float* values, size_t count) {
  auto largest = Zero(kIntegers);  // sizes are in the order of their bits, with NaN above infinity
  for_each_vector(values, count, [&](size_t, V some) HWY_ATTR {
    largest = Max(largest, BitCast(kIntegers, Abs(some)));
  });
  return GetLane(BitCast(kFloats, MaxOfLanes(kIntegers, largest)));
}

// One frame's part of the arrays of a call.
template <class T>
class Frame {
  using F = Format<T>;

 public:
  Frame() = default;
  Frame(const Graph& graph, const DecoderFrames& frames, size_t index)
      : frames_(&frames),
        index_(index),
        variables_(graph.variables),
        start_(index * variables_),
        llr_(frames.llr + start_),
        saved_(frames.messages ? frames.messages + index * graph.edges() : nullptr),
        largest_(largest_size(llr_, variables_)),
        resumes_(saved_ && !erased() && largest_size(saved_, graph.edges()) > 0) {}

  bool erased() const { return !(largest_ > 0); }
  bool resumes() const { return resumes_; }

  HWY_NOINLINE void read_input(size_t first, size_t count, T* held) const {
    if (erased()) {
      std::fill_n(held, count, 0);
    } else {
      hold(llr_ + first, count, F::kLargestInput, held);
    }
    if constexpr (kBytes) {
      if (frames_->input_bytes) std::copy_n(held, count, frames_->input_bytes + start_ + first);
    }
  }

  HWY_NOINLINE void read_messages(size_t first, size_t count, T* held) const {
    hold(saved_ + first, count, F::kLargestMessage, held);
  }

  HWY_NOINLINE void write_messages(size_t first, size_t count, const T* held) const {
    release(held, count, saved_ + first);
  }

  HWY_NOINLINE void write_beliefs(size_t first, size_t count, const T* held) const {
    if constexpr (kBytes) {
      std::copy_n(held, count, frames_->posterior_bytes + start_ + first);
    } else {
      write_floats(first, count, held);
    }
  }

  // After the beliefs. A known bit keeps its value, and a word that differs there is no answer.
  HWY_NOINLINE void finish(bool parity_holds, int iterations) const {
    if (std::isinf(largest_)) {
      parity_holds &= kBytes ? keep_known(frames_->posterior_bytes + start_, int8_t{-127})
                             : keep_known(frames_->posterior + start_, kLlrLimit);
    }
    frames_->ok[index_] = parity_holds;
    frames_->iterations[index_] = iterations;
  }

 private:
  static constexpr bool kBytes = sizeof(T) == 1;

  // Whether the posterior agreed with them all. `one` is what it holds for a sure 1.
  template <class Out>
  HWY_INLINE bool keep_known(Out* HWY_RESTRICT posterior, Out one) const {
    const float* HWY_RESTRICT llr = llr_;
    int contradicted = 0;
    for (size_t i = 0, count = variables_; i < count; ++i) {
      const bool known = std::abs(llr[i]) == INFINITY;
      const Out sure = llr[i] > 0 ? one : -one;
      contradicted |= known & (posterior[i] * sure <= 0);
      posterior[i] = known ? sure : posterior[i];
    }
    return !contradicted;
  }

  HWY_INLINE void write_floats(size_t first, size_t count, const T* held) const {
    const float* input = llr_ + first;
    float* posterior = frames_->posterior + start_ + first;
    float* extrinsic = frames_->extrinsic + start_ + first;
    const size_t whole = erased() ? 0 : count / kLanes * kLanes;
    for (size_t i = 0; i < whole; i += kLanes) {
      const V belief = as_floats(held + i) * splat(-F::kStep);
      StoreU(belief, kFloats, posterior + i);
      StoreU(belief - clip(LoadU(kFloats, input + i), F::kLargestInput), kFloats, extrinsic + i);
    }
    for (size_t i = whole; i < count; ++i) {
      const float given = erased() ? 0 : std::clamp(input[i], -F::kLargestInput, F::kLargestInput);
      posterior[i] = -F::kStep * held[i];
      extrinsic[i] = posterior[i] - given;
    }
  }

  static HWY_INLINE V as_floats(const T* held) {
    const auto narrow = LoadU(hn::Rebind<T, decltype(kFloats)>(), held);
    if constexpr (hwy::IsFloat<T>()) {
      return narrow;
    } else {
      return ConvertTo(kFloats, PromoteTo(kIntegers, narrow));
    }
  }

  const DecoderFrames* frames_ = nullptr;
  size_t index_ = 0, variables_ = 0, start_ = 0;
  const float* llr_ = nullptr;
  float* saved_ = nullptr;
  float largest_ = 0;
  bool resumes_ = false;
};

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
