// One snapshot in each SIMD lane: the frame of the kernels that treat snapshots independently.
#if defined(TURBOMIMO_SNAPSHOTS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TURBOMIMO_SNAPSHOTS_INL_H
#undef TURBOMIMO_SNAPSHOTS_INL_H
#else
#define TURBOMIMO_SNAPSHOTS_INL_H
#endif

#include "transpose-inl.h"
#include "turbomimo/model.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

// Walks over all snapshots of all frames, a vector of them at a time. Spare lanes repeat another
// lane's snapshot, so they compute and write the same values.
class SnapshotLanes {
 public:
  // Walks in the order of memory.
  SnapshotLanes(size_t frames, size_t snapshots) : frames_(frames), snapshots_(snapshots) {}

  // Keeps each lane on one channel for as long as the model uses it, where channels repeat.
  explicit SnapshotLanes(const Model& model) : SnapshotLanes(model.frames, model.snapshots) {
    model_ = &model;
    if (!model.gram.snapshot_stride && !model.weight.snapshot_stride) {
      channels_ = Channels::kPerFrame;
      return;
    }
    size_t runs = 0;
    for (size_t frame = 0; frame < frames_; frame = end_of_run(frame)) ++runs;
    if (2 * runs <= frames_) channels_ = Channels::kPerSnapshot;
  }

  // For a kernel that gains more from one channel in all lanes. Call it before the first step.
  void keep_frames_together() {
    if (channels_ == Channels::kPerFrame) channels_ = Channels::kDistinct;
  }

  bool next() { return channels_ == Channels::kDistinct ? next_in_order() : next_use(); }

  // False if every lane has the Gram matrix and the weight that it had in the step before.
  bool new_channel() const { return new_channel_; }

  // The first lane that holds the same snapshot as this one.
  size_t original(size_t lane) const {
    size_t first = 0;
    while (frame_[first] != frame_[lane] || snapshot_[first] != snapshot_[lane]) ++first;
    return first;
  }

  // Reads whole rows of the grid. With `rows`, frame f is its row rows[f].
  void read(const Grid& grid, size_t width, V* vectors, const int32_t* rows = nullptr) const {
    const auto start = [&](size_t lane) {
      return grid.at(rows ? rows[frame_[lane]] : frame_[lane], snapshot_[lane]);
    };
    if (adjacent_) {
      const float *first = start(0), *last = start(kLanes - 1);
      if (grid.snapshot_stride && last == first + (kLanes - 1) * width) {
        return array_to_lanes(first, width, vectors);
      }
      if (!grid.snapshot_stride) {
        const Mask in_first = FirstN(kFloats, std::min(kLanes, snapshots_ - snapshot_[0]));
        for (size_t column = 0; column < width; ++column) {
          vectors[column] = IfThenElse(in_first, splat(first[column]), splat(last[column]));
        }
        return;
      }
    }
    const float* from[kLanes];
    for (size_t lane = 0; lane < kLanes; ++lane) from[lane] = start(lane);
    rows_to_lanes(from, width, vectors);
  }

  // From a contiguous [frames, snapshots, width] array.
  void read(const float* array, size_t width, V* vectors) const {
    if (adjacent_) return array_to_lanes(array + place(0) * width, width, vectors);
    const float* from[kLanes];
    for (size_t lane = 0; lane < kLanes; ++lane) from[lane] = array + place(lane) * width;
    rows_to_lanes(from, width, vectors);
  }

  void write(const V* vectors, size_t width, float* array) const {
    if (adjacent_) return lanes_to_array(vectors, width, array + place(0) * width);
    float* to[kLanes];
    for (size_t lane = 0; lane < kLanes; ++lane) to[lane] = array + place(lane) * width;
    lanes_to_rows(vectors, width, to);
  }

 private:
  // A channel holds for a frame, as in block fading; or for one snapshot of each frame in a run
  // of frames, as on an OFDM subcarrier.
  enum class Channels { kDistinct, kPerFrame, kPerSnapshot };

  size_t place(size_t lane) const { return frame_[lane] * snapshots_ + snapshot_[lane]; }

  bool next_in_order() {
    size_t frame = next_frame_, snapshot = next_snapshot_;
    if (frame == frames_ || !snapshots_) return false;
    adjacent_ = snapshot + kLanes <= snapshots_ * std::min<size_t>(frames_ - frame, 2);
    for (size_t lane = 0; lane < kLanes;) {
      const size_t count = std::min(kLanes - lane, snapshots_ - snapshot);
      for (size_t i = 0; i < count; ++i, ++lane) frame_[lane] = frame, snapshot_[lane] = snapshot++;
      if (snapshot == snapshots_) snapshot = 0, ++frame;
      for (; frame == frames_ && lane < kLanes; ++lane) {
        frame_[lane] = frames_ - 1, snapshot_[lane] = snapshots_ - 1;
      }
    }
    next_frame_ = frame, next_snapshot_ = snapshot;
    return true;
  }

  // The frame after the last one that has this frame's Gram matrices and weights.
  size_t end_of_run(size_t first) const {
    const Grid &gram = model_->gram, &weight = model_->weight;
    const int32_t* rows = model_->rows;
    const size_t weights = weight.snapshot_stride ? snapshots_ : 1;
    const float* own = weight.at(rows[first], 0);
    size_t end = first + 1;
    for (; end < frames_ && gram.at(rows[end], 0) == gram.at(rows[first], 0); ++end) {
      const float* other = weight.at(rows[end], 0);
      if (other != own && !std::equal(own, own + weights, other)) break;
    }
    return end;
  }

  bool next_use() {
    use_ += copies_;
    new_channel_ = use_ >= end_of_uses_;
    if (new_channel_ && !next_channels()) return false;
    size_t* uses = channels_ == Channels::kPerFrame ? snapshot_ : frame_;
    const size_t use = use_, last = end_of_uses_ - 1;
    for (size_t lane = 0; lane < kLanes; ++lane) uses[lane] = std::min(use + copy_[lane], last);
    return true;
  }

  // Deals the next channels to the lanes. A few are dealt several times, for different uses.
  bool next_channels() {
    const bool per_frame = channels_ == Channels::kPerFrame;
    if (!channels_left_) {
      if (next_frame_ == frames_) return false;
      first_use_ = per_frame ? 0 : next_frame_;
      next_frame_ = per_frame ? frames_ : end_of_run(next_frame_);
      end_of_uses_ = per_frame ? snapshots_ : next_frame_;
      channels_left_ = per_frame ? frames_ : snapshots_;
    }
    size_t count = std::min(channels_left_, kLanes);
    if (2 * count > kLanes && 4 * count < 3 * kLanes) count = kLanes / 2;  // fewer idle lanes
    const size_t first = (per_frame ? frames_ : snapshots_) - channels_left_;
    size_t* held = per_frame ? frame_ : snapshot_;
    copies_ = kLanes / count;
    for (size_t lane = 0; lane < kLanes; ++lane) {
      held[lane] = first + lane % count;
      copy_[lane] = std::min(lane / count, copies_ - 1);
    }
    channels_left_ -= count;
    adjacent_ = !per_frame && count == kLanes;
    use_ = first_use_;
    return true;
  }

  const size_t frames_, snapshots_;
  const Model* model_ = nullptr;
  Channels channels_ = Channels::kDistinct;
  size_t frame_[kLanes] = {}, snapshot_[kLanes] = {}, copy_[kLanes] = {};
  size_t next_frame_ = 0, next_snapshot_ = 0;
  size_t channels_left_ = 0, copies_ = 0, first_use_ = 0, use_ = 0, end_of_uses_ = 0;
  bool new_channel_ = true;
  bool adjacent_ = false;  // the lanes hold consecutive snapshots, of one frame or two
};

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
