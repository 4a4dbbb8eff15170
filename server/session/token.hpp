#pragma once

#include <string>
#include <string_view>

namespace ghostnote {

/// Whether a URL has ?token=TOKEN, or no token is needed. The time that it takes does not depend on how close a wrong
/// one is.
bool carries_token(std::string_view url, std::string_view token);

/// What to put at the end of a URL. Empty if there is no token.
std::string token_query(std::string_view token);

}  // namespace ghostnote
