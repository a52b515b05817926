// The rank-1 approximation of X = V V', through the small matrix V'V.
#include "turbomimo/sdr.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "rank_one.cc"
#include <hwy/foreach_target.h>

#include "snapshots-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {
namespace {

// Repeated squaring turns a symmetric matrix into u u', where u is its first eigenvector.
void project_on_first_eigenvector(int size, V* matrix, V* square) {
  for (int round = 0; round < 12; ++round) {
    V trace = zero();
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j <= i; ++j) {
        V sum = zero();
        for (int k = 0; k < size; ++k)
          sum = MulAdd(matrix[i * size + k], matrix[j * size + k], sum);
        square[i * size + j] = square[j * size + i] = sum;
      }
      trace += square[i * size + i];
    }
    const V scale = splat(1) / trace;
    for (int i = 0; i < size * size; ++i) matrix[i] = square[i] * scale;
  }
}

}  // namespace

void rank_one(const Model& model, int rank, const float* factors, float* solution) {
  const Constellation& shape = model.constellation;
  const int bits = shape.bits();
  const Vectors rows((bits + 1) * rank), projector(rank * rank), scratch(rank * rank), x(bits);
  rows[bits * rank] = splat(1);
  for (SnapshotLanes lanes(model.frames, model.snapshots); lanes.next();) {
    lanes.read(factors, bits * rank, rows.data());
    for (int i = 0; i < rank * rank; ++i) {
      V sum = zero();
      for (int row = 0; row <= bits; ++row) {
        sum = MulAdd(rows[row * rank + i / rank], rows[row * rank + i % rank], sum);
      }
      projector[i] = sum;
    }
    project_on_first_eigenvector(rank, projector.data(), scratch.data());
    for (int axis = 0; axis < shape.axes(); ++axis) {
      int coarser = bits;
      for (int level = 0; level < shape.bits_per_axis; ++level) {
        const int bit = shape.bit(axis, level);
        V sum = zero();
        for (int i = 0; i < rank; ++i) {
          for (int j = 0; j < rank; ++j) {
            sum = MulAdd(rows[bit * rank + i] * rows[coarser * rank + j], projector[i * rank + j],
                         sum);
          }
        }
        x[bit] = clip(sum, 1);
        coarser = bit;
      }
    }
    lanes.write(x.data(), bits, solution);
  }
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
TURBOMIMO_DISPATCH(rank_one, (const Model& model, int rank, const float* factors, float* solution),
                   (model, rank, factors, solution))
#endif
