#include "common/cli/choice.hpp"

#include <CLI/CLI.hpp>

#include "common/cli/console.hpp"

namespace ghostnote {

CLI::Option& add_text_option(CLI::App& command, const std::string& flag, const std::string& placeholder,
                             const std::string& description, const std::function<void(std::string_view)>& take) {
    const auto take_or_refuse = [flag, take](const std::string& text) {
        try {
            take(text);
        } catch (const Error& error) {
            throw CLI::ValidationError(flag, error.what());
        }
    };
    return *command.add_option_function<std::string>(flag, take_or_refuse, description)->type_name(placeholder);
}

CLI::Option& repeatable(CLI::Option& option) {
    return *option.multi_option_policy(CLI::MultiOptionPolicy::TakeLast)->trigger_on_parse();
}

LossModel read_loss_flag(std::string_view text) {
    LossModel model = parse_loss_model(text);
    if (const std::string warning = fraction_warning(text); !warning.empty()) {
        print_warning(warning);
    }
    return model;
}

}  // namespace ghostnote
