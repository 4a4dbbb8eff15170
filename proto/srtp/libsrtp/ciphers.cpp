#include "proto/srtp/libsrtp/ciphers.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <new>

#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <srtp2/cipher.h>

// Each function here passes one call of libsrtp2's on to OpenSSL.
namespace ghostnote::srtp {
namespace {

constexpr int aes_key_bytes = 16;

struct Cipher {
    srtp_cipher_t handle{};
    std::unique_ptr<EVP_CIPHER_CTX, decltype(&EVP_CIPHER_CTX_free)> context{EVP_CIPHER_CTX_new(), EVP_CIPHER_CTX_free};
    int tag_bytes = 0;
    std::array<std::uint8_t, 16> salt{};  ///< In counter mode. For GCM, libsrtp2 applies the salt itself.
};

Cipher& cipher_of(void* state) {
    return *static_cast<Cipher*>(state);
}

srtp_err_status_t status_of(bool succeeded) {
    return succeeded ? srtp_err_status_ok : srtp_err_status_cipher_fail;
}

srtp_err_status_t allocate(const srtp_cipher_type_t& type, srtp_cipher_t** handle, int key_bytes, int tag_bytes) {
    std::unique_ptr<Cipher> cipher(new (std::nothrow) Cipher);
    if (!cipher || !cipher->context) {
        return srtp_err_status_alloc_fail;
    }
    cipher->handle = {
        .type = &type, .state = cipher.get(), .key_len = key_bytes, .algorithm = static_cast<int>(type.id)};
    cipher->tag_bytes = tag_bytes;
    *handle = &cipher.release()->handle;
    return srtp_err_status_ok;
}

srtp_err_status_t deallocate(srtp_cipher_t* handle) {
    const std::unique_ptr<Cipher> cipher(&cipher_of(handle->state));
    OPENSSL_cleanse(cipher->salt.data(), cipher->salt.size());
    return srtp_err_status_ok;
}

// NOLINTNEXTLINE(readability-non-const-parameter): libsrtp2 fixes the type.
srtp_err_status_t transform(void* state, std::uint8_t* bytes, unsigned* size) {
    int written = 0;
    return status_of(*size == 0 || EVP_CipherUpdate(cipher_of(state).context.get(), bytes, &written, bytes,
                                                    static_cast<int>(*size)) == 1);
}

// Galois/Counter Mode, for the datagrams.

const srtp_cipher_type_t& gcm_type();

srtp_err_status_t gcm_allocate(srtp_cipher_t** handle, int key_bytes, int tag_bytes) {
    const bool is_valid = key_bytes == SRTP_AES_GCM_128_KEY_LEN_WSALT && (tag_bytes == 8 || tag_bytes == 16);
    return is_valid ? allocate(gcm_type(), handle, key_bytes, tag_bytes) : srtp_err_status_bad_param;
}

srtp_err_status_t gcm_set_key(void* state, const std::uint8_t* key) {
    return status_of(EVP_EncryptInit_ex(cipher_of(state).context.get(), EVP_aes_128_gcm(), nullptr, key, nullptr) == 1);
}

srtp_err_status_t gcm_set_iv(void* state, std::uint8_t* iv, srtp_cipher_direction_t direction) {
    const int encrypts = direction == srtp_direction_encrypt ? 1 : 0;
    return status_of(EVP_CipherInit_ex(cipher_of(state).context.get(), nullptr, nullptr, nullptr, iv, encrypts) == 1);
}

srtp_err_status_t gcm_add_associated_data(void* state, const std::uint8_t* bytes, std::uint32_t size) {
    int written = 0;
    return status_of(size == 0 || EVP_CipherUpdate(cipher_of(state).context.get(), nullptr, &written, bytes,
                                                   static_cast<int>(size)) == 1);
}

srtp_err_status_t gcm_write_tag(void* state, std::uint8_t* tag, std::uint32_t* size) {
    const Cipher& cipher = cipher_of(state);
    int written = 0;
    *size = cipher.tag_bytes;
    return status_of(EVP_CipherFinal_ex(cipher.context.get(), tag, &written) == 1 &&
                     EVP_CIPHER_CTX_ctrl(cipher.context.get(), EVP_CTRL_AEAD_GET_TAG, cipher.tag_bytes, tag) == 1);
}

/// The bytes end in the tag.
srtp_err_status_t gcm_decrypt(void* state, std::uint8_t* bytes, unsigned* size) {
    const Cipher& cipher = cipher_of(state);
    if (*size < static_cast<unsigned>(cipher.tag_bytes)) {
        return srtp_err_status_auth_fail;
    }
    *size -= cipher.tag_bytes;
    std::uint8_t* tag = bytes + *size;
    int written = 0;
    const bool is_authentic =
        EVP_CIPHER_CTX_ctrl(cipher.context.get(), EVP_CTRL_AEAD_SET_TAG, cipher.tag_bytes, tag) == 1 &&
        transform(state, bytes, size) == srtp_err_status_ok &&
        EVP_CipherFinal_ex(cipher.context.get(), tag, &written) == 1;
    return is_authentic ? srtp_err_status_ok : srtp_err_status_auth_fail;
}

// Counter mode, for deriving the session keys, and for the datagrams of RFC 3711's suite.

const srtp_cipher_type_t& counter_type();

srtp_err_status_t counter_allocate(srtp_cipher_t** handle, int key_bytes, int /*tag_bytes*/) {
    return key_bytes == SRTP_AES_ICM_128_KEY_LEN_WSALT ? allocate(counter_type(), handle, key_bytes, 0)
                                                       : srtp_err_status_bad_param;
}

srtp_err_status_t counter_set_key(void* state, const std::uint8_t* key) {
    Cipher& cipher = cipher_of(state);
    std::copy_n(key + aes_key_bytes, SRTP_SALT_LEN, cipher.salt.begin());
    return status_of(EVP_EncryptInit_ex(cipher.context.get(), EVP_aes_128_ctr(), nullptr, key, nullptr) == 1);
}

// NOLINTNEXTLINE(readability-non-const-parameter): libsrtp2 fixes the type.
srtp_err_status_t counter_set_iv(void* state, std::uint8_t* iv, srtp_cipher_direction_t /*direction*/) {
    const Cipher& cipher = cipher_of(state);
    std::array<std::uint8_t, 16> counter{};
    std::transform(cipher.salt.begin(), cipher.salt.end(), iv, counter.begin(), std::bit_xor<>());
    return status_of(EVP_EncryptInit_ex(cipher.context.get(), nullptr, nullptr, nullptr, counter.data()) == 1);
}

// libsrtp2 takes a cipher only if it passes the library's own known answers, and one that comes with it. In these, the
// key, the IV and the one block of plain text are all zero.

srtp_cipher_test_case_t zero_case(int key_bytes, const std::uint8_t* answer, int tag_bytes) {
    static std::array<std::uint8_t, 32> zeros{};
    constexpr unsigned block_bytes = 16;
    return {.key_length_octets = key_bytes,
            .key = zeros.data(),
            .idx = zeros.data(),
            .plaintext_length_octets = block_bytes,
            .plaintext = zeros.data(),
            .ciphertext_length_octets = block_bytes + tag_bytes,
            .ciphertext = answer,
            .aad = zeros.data(),
            .tag_length_octets = tag_bytes};
}

const srtp_cipher_type_t& gcm_type() {
    static constexpr std::array<std::uint8_t, 32> answer{
        0x03, 0x88, 0xda, 0xce, 0x60, 0xb6, 0xa3, 0x92, 0xf3, 0x28, 0xc2, 0xb9, 0x71, 0xb2, 0xfe, 0x78,
        0xab, 0x6e, 0x47, 0xd4, 0x2c, 0xec, 0x13, 0xbd, 0xf5, 0x3a, 0x67, 0xb2, 0x12, 0x57, 0xbd, 0xdf};
    static const srtp_cipher_test_case_t test = zero_case(SRTP_AES_GCM_128_KEY_LEN_WSALT, answer.data(), 16);
    static const srtp_cipher_type_t type{.alloc = gcm_allocate,
                                         .dealloc = deallocate,
                                         .init = gcm_set_key,
                                         .set_aad = gcm_add_associated_data,
                                         .encrypt = transform,
                                         .decrypt = gcm_decrypt,
                                         .set_iv = gcm_set_iv,
                                         .get_tag = gcm_write_tag,
                                         .description = "AES-128 GCM by OpenSSL",
                                         .test_data = &test,
                                         .id = SRTP_AES_GCM_128};
    return type;
}

const srtp_cipher_type_t& counter_type() {
    static constexpr std::array<std::uint8_t, 16> answer{0x66, 0xe9, 0x4b, 0xd4, 0xef, 0x8a, 0x2c, 0x3b,
                                                         0x88, 0x4c, 0xfa, 0x59, 0xca, 0x34, 0x2b, 0x2e};
    static const srtp_cipher_test_case_t test = zero_case(SRTP_AES_ICM_128_KEY_LEN_WSALT, answer.data(), 0);
    static const srtp_cipher_type_t type{.alloc = counter_allocate,
                                         .dealloc = deallocate,
                                         .init = counter_set_key,
                                         .encrypt = transform,
                                         .decrypt = transform,
                                         .set_iv = counter_set_iv,
                                         .description = "AES-128 counter mode by OpenSSL",
                                         .test_data = &test,
                                         .id = SRTP_AES_ICM_128};
    return type;
}

}  // namespace

bool start_library() {
    static const bool started = [] {
        srtp_init();  // It reports an error if the app has called it already. A true failure shows in what follows.
        return srtp_replace_cipher_type(&counter_type(), SRTP_AES_ICM_128) == srtp_err_status_ok &&
               srtp_replace_cipher_type(&gcm_type(), SRTP_AES_GCM_128) == srtp_err_status_ok;
    }();
    return started;
}

}  // namespace ghostnote::srtp
