#pragma once

#include <filesystem>

#include "common/files/output_file.hpp"
#include "tools/lab/simulate/virtual_network.hpp"

namespace ghostnote {

/// Writes what a capture on a simulated client would hold, as a classic pcap file of UDP over IPv4 over Ethernet.
/// Without `commit` nothing is left. Every failure throws an `Error` that names the file.
class PcapWriter {
public:
    explicit PcapWriter(const std::filesystem::path& path);

    void write(const TappedDatagram& datagram);
    void commit();

private:
    OutputFile file_;
    Bytes pending_;
};

}  // namespace ghostnote
