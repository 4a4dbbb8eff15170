#pragma once

#include <string>

namespace CLI {
class App;
}

namespace ghostnote {

/// A program's man page, in roff, from the text of its --help and that of each of its commands.
std::string write_manual(const CLI::App& program);

}  // namespace ghostnote
