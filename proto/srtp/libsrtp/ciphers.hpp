#pragma once

namespace ghostnote::srtp {

/// Starts libsrtp2 for the whole process, and has it take AES-128 from OpenSSL. Any thread may call, any number of
/// times. False if it failed.
///
/// Debian builds libsrtp2 on NSS, which allocates for each packet and starts itself anew for each key.
bool start_library();

}  // namespace ghostnote::srtp
