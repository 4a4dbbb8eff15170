#include "common/base/version.hpp"

namespace ghostnote {

std::string_view version() {
    return GHOSTNOTE_VERSION;
}

}  // namespace ghostnote
