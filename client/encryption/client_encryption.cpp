#include "client/encryption/client_encryption.hpp"

#include <utility>

#include <fmt/format.h>

namespace ghostnote {

void ClientEncryption::receive_bytes(ClientSession& session, std::string_view bytes, Instant now) {
    if (!session.is_encrypted()) {
        session.receive_bytes(bytes, now);
        return;
    }
    if (&session != owner_) {
        return;
    }
    settings_.is_external ? session.receive_bytes(bytes, now) : decrypt_bytes(session, bytes, now);
    if (const auto keys = session.take_keys()) {
        srtp_.emplace(keys->client, keys->server);
    }
}

void ClientEncryption::decrypt_bytes(ClientSession& session, std::string_view bytes, Instant now) {
    if (!channel_ || channel_->failure() || channel_->is_closed()) {
        return;
    }
    plain_.clear();
    channel_->receive(bytes, plain_);
    session.set_awaits_handshake(!channel_->is_established());
    session.receive_bytes(plain_, now);
    if (const auto& failure = channel_->failure()) {
        session.disconnected(*failure, now);
    } else if (channel_->is_closed()) {
        session.disconnected("the server closed the connection", now);
    }
}

void ClientEncryption::disconnected(ClientSession& session, std::string_view cause, Instant now) {
    if (is_connected_ && channel_ && !channel_->is_established()) {
        session.disconnected(fmt::format("{} during the TLS handshake: perhaps it does not speak TLS", cause), now);
    } else {
        session.disconnected(cause, now);
    }
    channel_.reset();
}

std::optional<Datagram> ClientEncryption::read_datagram(ClientSession& session, ByteView bytes) {
    if (!session.is_encrypted()) {
        return parse_datagram(bytes);
    }
    if (&session == owner_ && srtp_ && bytes.size() <= srtp::max_datagram_bytes) {
        incoming_.assign(bytes.begin(), bytes.end());
        if (const auto plain = srtp_->unprotect(incoming_)) {
            return parse_datagram(*plain);
        }
    }
    session.note_rejected();
    return std::nullopt;
}

std::optional<NetworkTask> ClientEncryption::next_task(ClientSession& session) {
    for (;;) {
        if (const auto written = take_written()) {
            return written;
        }
        if (std::exchange(is_closing_, false)) {
            channel_.reset();
            return NetworkTask{NetworkTask::Kind::disconnect};
        }
        auto task = session.next_task();
        if (!task) {
            return std::nullopt;
        }
        if (task->kind == NetworkTask::Kind::connect) {
            begin_connection(session, *task);
            task->tls = task->tls && settings_.is_external;
            return task;
        }
        if (const auto for_wire = session.is_encrypted() ? encrypt(session, *task) : task) {
            return for_wire;
        }
    }
}

void ClientEncryption::begin_connection(ClientSession& session, const NetworkTask& task) {
    owner_ = session.is_encrypted() ? &session : nullptr;
    channel_.reset();
    srtp_.reset();
    is_connected_ = false;
    if (!session.is_encrypted()) {
        return;
    }
    incoming_.reserve(srtp::max_datagram_bytes);
    outgoing_.reserve(srtp::max_datagram_bytes);
    if (!settings_.is_external) {
        if (!settings_.trusted) {
            settings_.trusted = tls::client_context();
        }
        channel_.emplace(settings_.trusted, task.host);
        session.set_awaits_handshake(true);
    }
}

/// Gives nothing for a task that has gone into the channel, or that cannot be protected.
std::optional<NetworkTask> ClientEncryption::encrypt(ClientSession& session, NetworkTask task) {
    if (task.kind == NetworkTask::Kind::disconnect) {
        if (channel_) {
            channel_->close();
        }
        is_closing_ = true;
        return std::nullopt;
    }
    if (&session != owner_) {
        return std::nullopt;
    }
    if (task.kind == NetworkTask::Kind::send) {
        outgoing_.assign(task.bytes.begin(), task.bytes.end());
        const bool is_protected = srtp_ && srtp_->protect(outgoing_);
        task.bytes = outgoing_;
        return is_protected ? std::optional(task) : std::nullopt;
    }
    is_connected_ = true;
    if (channel_) {
        channel_->send(text_of(task.bytes));
    }
    return settings_.is_external ? std::optional(task) : std::nullopt;
}

std::optional<NetworkTask> ClientEncryption::take_written() {
    written_.clear();
    if (channel_ && is_connected_) {
        channel_->take_output(written_);
    }
    return written_.empty() ? std::nullopt
                            : std::optional(NetworkTask{.kind = NetworkTask::Kind::write, .bytes = bytes_of(written_)});
}

}  // namespace ghostnote
