#include "model/config_codec.h"

#include "oteg/limits.h"

namespace oteg {

void PutConfig(Encoder& out, const ModelConfig& config) {
  out.PutOptional(config.m);
  out.PutOptional(config.n);
  out.PutOptional(config.d);
  out.Put(config.ids);
  out.PutVarint(config.contexts.size());
  for (const std::string& label : config.contexts) out.PutString(label);
  out.Put<uint8_t>(config.clock.has_value());
  if (config.clock) {
    out.Put(absl::ToInt64Nanoseconds(config.clock->period));
    out.PutString(config.clock->time_zone);
  }
  out.Put(config.engine);
  out.Put(config.loss);
  out.PutOptional(config.min_value);
  out.PutOptional(config.max_value);
  out.Put<uint8_t>(config.raw);
  out.PutVector(config.tau);
  out.PutVector(config.beta);
  out.PutOptional(config.lipschitz);
  out.PutOptional(config.horizon);
  out.PutOptional(config.learning_rate);
  out.PutOptional(config.rank);
  out.PutOptional(config.seed);
  out.PutOptional(config.request_window);
  out.PutOptional(config.history_length);
  out.PutOptional(config.max_users);
}

ModelConfig GetConfig(Decoder& in, int format) {
  ModelConfig config;
  config.m = in.GetOptional<int64_t>();
  config.n = in.GetOptional<int64_t>();
  config.d = in.GetOptional<int64_t>();
  config.ids = in.Get<IdKind>();
  const size_t labels = in.GetCount(1);
  if (in.Require(labels <= kMaxSlices, "there are too many contexts"))
    config.contexts.resize(labels);
  for (std::string& label : config.contexts) label = in.GetString();
  if (in.Get<uint8_t>() != 0) config.clock = {absl::Nanoseconds(in.Get<int64_t>()), in.GetString()};
  config.engine = in.Get<EngineKind>();
  config.loss = in.Get<Loss>();
  config.min_value = in.GetOptional<double>();
  config.max_value = in.GetOptional<double>();
  config.raw = in.Get<uint8_t>() != 0;
  config.tau = in.GetVector<double>();
  config.beta = in.GetVector<double>();
  config.lipschitz = in.GetOptional<double>();
  config.horizon = in.GetOptional<int64_t>();
  config.learning_rate = in.GetOptional<double>();
  config.rank = in.GetOptional<int64_t>();
  config.seed = in.GetOptional<uint64_t>();
  config.request_window = in.GetOptional<int64_t>();
  if (format == 1) return config;
  config.history_length = in.GetOptional<int64_t>();
  config.max_users = in.GetOptional<int64_t>();
  return config;
}

}  // namespace oteg
