#pragma once

#include <string>
#include <string_view>

#include "proto/rtsp/message.hpp"

namespace ghostnote {

/// Whether a URL has ?token=TOKEN, or no token is needed. The time that it takes does not depend on how close a wrong
/// one is.
bool carries_token(std::string_view url, std::string_view token);

/// Whether an Authorization field has the token, as a Bearer token (RFC 6750) or as the password of Basic
/// authentication (RFC 7617) under any user's name. False if the token is empty.
bool presents_token(const rtsp::Fields& fields, std::string_view token);

/// What to put at the end of a URL. Empty if there is no token.
std::string token_query(std::string_view token);

}  // namespace ghostnote
