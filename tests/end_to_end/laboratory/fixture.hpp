#pragma once

#include <filesystem>
#include <string>

#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include "common/files/audio_writer.hpp"
#include "tests/end_to_end/commands/fixture.hpp"
#include "tools/lab/compose/compose.hpp"

namespace ghostnote::testing {

using Json = nlohmann::json;
using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;

/// The scratch folder starts with two short tracks in music/.
class LabTest : public CommandTest {
protected:
    LabTest() {
        std::filesystem::create_directory(folder / "music");
        write_audio(folder / "music/a.wav", compose(1.5, 1));
        write_audio(folder / "music/b.wav", compose(1.017, 2));  // Stock Opus needs one more packet for it.
    }

    Json json_file(const std::string& name) { return Json::parse(contents(folder / name)); }
};

}  // namespace ghostnote::testing
