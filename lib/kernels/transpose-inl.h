// Moves rows of floats into the lanes of vectors, and back.
#if defined(TURBOMIMO_TRANSPOSE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TURBOMIMO_TRANSPOSE_INL_H
#undef TURBOMIMO_TRANSPOSE_INL_H
#else
#define TURBOMIMO_TRANSPOSE_INL_H
#endif

#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

// Evenly spaced rows. They stand in for an array of pointers, which would have to be filled first.
template <class T>
struct Spaced {
  T* first;
  size_t stride;

  HWY_INLINE T* operator[](size_t row) const { return first + row * stride; }
  HWY_INLINE Spaced operator+(size_t rows) const { return {(*this)[rows], stride}; }
};

#if HWY_TARGET != HWY_SCALAR
// Four floats from every fourth row, side by side in one vector.
template <class D, class Rows>
HWY_INLINE hn::Vec<D> load_quads(D d, Rows rows, size_t column) {
  if constexpr (MaxLanes(D()) == 4) {
    return LoadU(d, rows[0] + column);
  } else {
    const hn::Half<D> half;
    return Combine(d, load_quads(half, rows + MaxLanes(half), column),
                   load_quads(half, rows, column));
  }
}

template <class D, class Rows>
HWY_INLINE void store_quads(hn::Vec<D> quads, D d, Rows rows, size_t column) {
  if constexpr (MaxLanes(D()) == 4) {
    StoreU(quads, d, rows[0] + column);
  } else {
    const hn::Half<D> half;
    store_quads(LowerHalf(half, quads), half, rows, column);
    store_quads(UpperHalf(half, quads), half, rows + MaxLanes(half), column);
  }
}

// Transposes each 4 x 4 block of four vectors.
HWY_INLINE void transpose_quads(V a, V b, V c, V d, V* out) {
  const hn::ScalableTag<uint64_t> pairs;
  const auto ab_low = BitCast(pairs, InterleaveLower(kFloats, a, b));
  const auto ab_high = BitCast(pairs, InterleaveUpper(kFloats, a, b));
  const auto cd_low = BitCast(pairs, InterleaveLower(kFloats, c, d));
  const auto cd_high = BitCast(pairs, InterleaveUpper(kFloats, c, d));
  out[0] = BitCast(kFloats, InterleaveLower(pairs, ab_low, cd_low));
  out[1] = BitCast(kFloats, InterleaveUpper(pairs, ab_low, cd_low));
  out[2] = BitCast(kFloats, InterleaveLower(pairs, ab_high, cd_high));
  out[3] = BitCast(kFloats, InterleaveUpper(pairs, ab_high, cd_high));
}
#endif

// Lane l of vectors[c] becomes rows[l][c], for each column c below `width`.
template <class Rows>
HWY_INLINE void rows_to_lanes(Rows rows, size_t width, V* vectors) {
#if HWY_TARGET != HWY_SCALAR
  if (width >= 4) {
    for (size_t next = 0; next < width; next += 4) {
      const size_t column = std::min(next, width - 4);  // the last block may overlap
      transpose_quads(load_quads(kFloats, rows, column), load_quads(kFloats, rows + 1, column),
                      load_quads(kFloats, rows + 2, column), load_quads(kFloats, rows + 3, column),
                      vectors + column);
    }
    return;
  }
#endif
  float* to = reinterpret_cast<float*>(vectors);
  for (size_t column = 0; column < width; ++column) {
    for (size_t lane = 0; lane < kLanes; ++lane) to[column * kLanes + lane] = rows[lane][column];
  }
}

// The reverse of rows_to_lanes.
template <class Rows>
HWY_INLINE void lanes_to_rows(const V* vectors, size_t width, Rows rows) {
#if HWY_TARGET != HWY_SCALAR
  if (width >= 4) {
    for (size_t next = 0; next < width; next += 4) {
      const size_t column = std::min(next, width - 4);
      const V* block = vectors + column;
      V quads[4];
      transpose_quads(block[0], block[1], block[2], block[3], quads);
      HWY_UNROLL(4)
      for (int row = 0; row < 4; ++row) store_quads(quads[row], kFloats, rows + row, column);
    }
    return;
  }
#endif
  const float* from = reinterpret_cast<const float*>(vectors);
  for (size_t column = 0; column < width; ++column) {
    for (size_t lane = 0; lane < kLanes; ++lane) rows[lane][column] = from[column * kLanes + lane];
  }
}

// As rows_to_lanes, for rows that follow one another in memory.
HWY_INLINE void array_to_lanes(const float* array, size_t width, V* vectors) {
  if (width == 1) {
    vectors[0] = LoadU(kFloats, array);
  } else if (width == 2) {
    LoadInterleaved2(kFloats, array, vectors[0], vectors[1]);
  } else {
    rows_to_lanes(Spaced<const float>{array, width}, width, vectors);
  }
}

// The reverse of array_to_lanes.
HWY_INLINE void lanes_to_array(const V* vectors, size_t width, float* array) {
  if (width == 1) {
    StoreU(vectors[0], kFloats, array);
  } else if (width == 2) {
    StoreInterleaved2(vectors[0], vectors[1], kFloats, array);
  } else {
    lanes_to_rows(vectors, width, Spaced<float>{array, width});
  }
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
