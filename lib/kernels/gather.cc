// The loops behind turbomimo/gather.h.
#include "turbomimo/gather.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "gather.cc"
#include <hwy/foreach_target.h>

#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {
namespace {

constexpr int32_t kWindow = 2 * kGatherRun;

HWY_INLINE V from_window(const float* from, int32_t window, VectorOf<int32_t> index) {
  const auto place = index - Set(kIntegers, window);
  const auto lanes = IndicesFromVec(kFloats, And(place, Set(kIntegers, kLanes - 1)));
  V found = TableLookupLanes(LoadU(kFloats, from + window), lanes);
  for (int32_t first = kLanes; first < kWindow; first += kLanes) {
    const Mask earlier = RebindMask(kFloats, place < Set(kIntegers, first));
    found =
        IfThenElse(earlier, found, TableLookupLanes(LoadU(kFloats, from + window + first), lanes));
  }
  return found;
}

// The compiler builds this from single loads, which beat a processor's gather instruction.
template <size_t... Lane>
HWY_INLINE V from_anywhere(const float* from, const int32_t* index, std::index_sequence<Lane...>) {
  const float found[] = {from[index[Lane]]...};
  return LoadU(kFloats, found);
}

}  // namespace

void find_windows(const int32_t* index, size_t count, size_t size, int32_t* windows) {
  for (size_t first = 0; first < count; first += kGatherRun) {
    int32_t least = static_cast<int32_t>(size) - kWindow, most = 0;
    for (size_t i = first; i < std::min(first + kGatherRun, count); ++i) {
      least = std::min(least, index[i] ? index[i] : least);
      most = std::max(most, index[i]);
    }
    *windows++ = least >= 0 && most < least + kWindow ? least : -1;
  }
}

void gather(const float* from, const int32_t* index, const int32_t* windows, size_t count,
            float factor, float* to) {
  size_t i = 0;
  for (; i + kLanes <= count; i += kLanes) {
    const auto places = LoadU(kIntegers, index + i);
    const int32_t window = kLanes < 8 ? -1 : windows[i / kGatherRun];
    const V found = window < 0 ? from_anywhere(from, index + i, std::make_index_sequence<kLanes>())
                               : from_window(from, window, places);
    const Mask absent = RebindMask(kFloats, places == Zero(kIntegers));
    StoreU(IfThenZeroElse(absent, found * splat(factor)), kFloats, to + i);
  }
  for (; i < count; ++i) to[i] = index[i] ? factor * from[index[i]] : 0;
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
TURBOMIMO_DISPATCH(find_windows,
                   (const int32_t* index, size_t count, size_t size, int32_t* windows),
                   (index, count, size, windows))
TURBOMIMO_DISPATCH(gather,
                   (const float* from, const int32_t* index, const int32_t* windows, size_t count,
                    float factor, float* to),
                   (from, index, windows, count, factor, to))
#endif
