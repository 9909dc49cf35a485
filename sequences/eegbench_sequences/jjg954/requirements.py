"""What JJG 954-2000 demands, how the procedure meets it, and the test that shows it."""

from eegbench_sequences import Requirement

_CLAUSES = "jjg954/test_clauses.py::test_"
_TEXT = "jjg954/test_text.py::test_"
_VERDICT = "jjg954/test_verdict.py::test_"

REQUIREMENTS = (
    Requirement(
        "1",
        "Initial and subsequent verification, and in-use inspection",
        "recorded",
        f"{_VERDICT}a_fault_free_eut_passes_the_clauses_of_its_kind",
    ),
    Requirement(
        "1",
        "An in-use inspection renews no validity",
        "recorded",
        f"{_TEXT}only_a_verification_renews_the_validity_and_for_two_years_at_most",
    ),
    Requirement(
        "1",
        "For digital instruments: page 1 says that a pen recorder is outside the scope",
        "recorded",
        f"{_TEXT}a_pen_recorder_is_outside_the_scope",
    ),
    Requirement(
        "1",
        "An EEG that serves as a preamplifier is verified together with the system",
        "left to the lab",
    ),
    Requirement(
        "2",
        "Spectrum analysis makes an instrument a brain mapper",
        "asked",
        "test_unstated.py::"
        "test_spectrum_matters_without_its_clauses_as_it_sets_the_channels_needed",
    ),
    Requirement(
        "3.1, 5.2.4",
        "Voltage within ±10 % at 100, 25, 50 and 200 µV, 5 Hz, on every channel",
        "measured",
        f"{_CLAUSES}voltage_error",
    ),
    Requirement(
        "3.2, 5.2.5", "A period of 1 s within ±5 %", "measured", f"{_CLAUSES}time_interval"
    ),
    Requirement(
        "3.3, 5.2.6",
        "Every time constant: ±40 % from 0.03 to 0.1 s, ±20 % above",
        "measured",
        f"{_CLAUSES}time_constant_has_a_wider_limit_up_to_a_tenth_of_a_second",
    ),
    Requirement(
        "3.3",
        "No limit below 0.03 s",
        "recorded",
        f"{_CLAUSES}below_the_range_of_3_3_a_time_constant_is_reported_or_named_as_too_short",
    ),
    Requirement(
        "3.4, 5.2.7",
        "From +5 to -30 % of the response at 10 Hz, at 1, 5, 20 and 30 Hz",
        "measured",
        f"{_CLAUSES}frequency_response",
    ),
    Requirement(
        "3.5, 5.2.9",
        "The spectrum's frequency within ±5 %",
        "asked",
        f"{_CLAUSES}spectrum_frequency",
    ),
    Requirement(
        "3.6, 5.2.8",
        "The spectrum's amplitude within ±10 % of the mean of all channels",
        "asked",
        f"{_CLAUSES}spectrum_amplitude_is_judged_against_the_mean_of_all_channels",
    ),
    Requirement(
        "3.7, 5.2.10",
        "At most 5 µV of noise, peak to peak, in 10 s with the inputs grounded",
        "measured",
        f"{_CLAUSES}noise",
    ),
    Requirement(
        "3.8, 5.2.11",
        "At least 80 dB of rejection by formula 8",
        "measured",
        f"{_CLAUSES}common_mode_rejection_is_the_applied_over_the_recorded_size",
    ),
    Requirement(
        "3.9, 5.2.12",
        "The size changes by at most ±5 % under ±300 mV",
        "measured",
        f"{_CLAUSES}polarization",
    ),
    Requirement(
        "4.1 to 4.3, 5.2.2",
        "Marking, accessories, papers, case, keyboard, mouse and display",
        "asked",
        f"{_VERDICT}a_failed_inspection_fails_the_eut_whatever_its_channels_do",
    ),
    Requirement(
        "5.1.1, Table 1",
        "Levels and frequencies to ±1 %, the divider to ±0.03 dB, polarization to ±5 %, "
        "distortion under 5 %, flatness to ±1 %",
        "recorded",
        f"{_TEXT}a_rack_is_compared_with_each_limit_of_table_1",
    ),
    Requirement(
        "5.1.1, Table 1",
        "The generators' ranges: what a step needs is checked before the run",
        "recorded",
        "test_plan.py::test_what_the_rack_cannot_produce_is_refused_before_the_run",
    ),
    Requirement(
        "Table 1, 5.2.3.4",
        "A rule, dividers and a magnifier, where a print is measured by hand",
        "left to the lab",
    ),
    Requirement(
        "5.1.2.1 to 5.1.2.3",
        "10 to 30 °C, under 80 % humidity, 220 ± 11 V at 50 ± 1 Hz",
        "asked",
        f"{_VERDICT}nothing_is_applied_until_the_conditions_are_met",
    ),
    Requirement(
        "5.1.2.4, 5.1.2.5, 5.2.3.1",
        "No strong field or vibration; the EUT and the rack earthed",
        "asked",
        f"{_TEXT}the_operator_confirms_surroundings_earthing_and_a_monopolar_montage",
    ),
    Requirement(
        "5.2.1, Table 2",
        "Which clauses each kind takes",
        "recorded",
        f"{_VERDICT}a_fault_free_eut_passes_the_clauses_of_its_kind",
    ),
    Requirement(
        "Table 2, note 2",
        "No spectrum clauses without spectrum analysis",
        "asked",
        "test_unstated.py::test_a_feature_adds_its_clause_or_blocks_the_certificate",
    ),
    Requirement(
        "5.2.3.2",
        "A monopolar montage, with all inputs in parallel",
        "asked",
        f"{_TEXT}the_operator_confirms_surroundings_earthing_and_a_monopolar_montage",
    ),
    Requirement(
        "5.2.3.2",
        "With too few sockets, the inputs are in parallel group by group",
        "deviation",
        "test_groups.py::test_each_group_is_plugged_in_once_and_a_fault_is_found_on_its_channel",
    ),
    Requirement(
        "5.2.3.3",
        "A sensitivity that draws the trace large",
        "asked",
        f"{_TEXT}on_paper_each_voltage_draws_about_ten_millimetres",
    ),
    Requirement(
        "5.2.3.4",
        "Readings from the screen or a print",
        "asked",
        "test_paper.py::test_a_screen_is_told_its_sensitivity_and_speed_before_each_reading",
    ),
    Requirement(
        "5.2.4.2, 5.2.7.2",
        "Filters of 1 s and 30 Hz; for 5.2.7 the low-pass off or at its highest",
        "asked",
        f"{_TEXT}each_clause_applies_the_signals_and_filters_of_its_text",
    ),
    Requirement(
        "5.2.4.2",
        "Where the EUT lacks such a filter, the nearest wider one",
        "deviation",
        f"{_CLAUSES}a_missing_filter_is_replaced_by_a_wider_one_that_hides_no_noise",
    ),
    Requirement(
        "5.2.6.2",
        "A wider low-pass where 30 Hz would round off a short decay that is read by eye",
        "deviation",
        f"{_CLAUSES}by_eye_a_short_time_constant_is_read_behind_a_wider_low_pass",
    ),
    Requirement(
        "5.2.6.3",
        "A period of 10 s, lengthened for a time constant over 3.3 s",
        "deviation",
        f"{_CLAUSES}a_long_time_constant_lengthens_the_period_as_a_deviation",
    ),
    Requirement(
        "5.2.6.5",
        "A DC-coupled setting has no time constant",
        "recorded",
        f"{_CLAUSES}a_dc_coupled_eut_has_no_time_constant_to_test",
    ),
    Requirement(
        "5.2.8.3",
        "A whole frequency in the middle of a band: 6 Hz, in theta",
        "measured",
        f"{_TEXT}each_clause_applies_the_signals_and_filters_of_its_text",
    ),
    Requirement(
        "5.2.8.4",
        "The mean leaves out a channel that fails 5.2.4",
        "deviation",
        f"{_CLAUSES}two_channels_with_almost_no_gain_do_not_fail_the_others",
    ),
    Requirement(
        "5.2.10.2",
        "The highest gain, on a screen or on paper",
        "asked",
        f"{_TEXT}noise_is_read_at_the_highest_gain",
    ),
    Requirement(
        "5.2.10.2",
        "The smallest input range, where that changes the exported samples",
        "left to the lab",
    ),
    Requirement(
        "5.2.12.2",
        'Where the wider high-pass would be "off", the longest time constant serves',
        "deviation",
        f"{_CLAUSES}polarization_is_not_applied_with_the_high_pass_off_by_our_own_choice",
    ),
    Requirement(
        "5.3",
        "A channel is good if it passes everything; 8 are needed, or 14 in a brain mapper",
        "recorded",
        f"{_VERDICT}eight_good_channels_are_needed_or_fourteen_for_a_mapper",
    ),
    Requirement(
        "5.3, Appendix A",
        "The certificate notes a bad channel beside its item",
        "recorded",
        "test_forms.py::test_jjg954_certificate_notes_a_bad_channel_beside_its_item",
    ),
    Requirement(
        "5.3, Appendix B",
        "The notice names the failed channels and items",
        "recorded",
        "test_forms.py::test_notice_names_the_failed_channel_and_item",
    ),
    Requirement(
        "5.4",
        "An interval of two years at most",
        "recorded",
        f"{_TEXT}only_a_verification_renews_the_validity_and_for_two_years_at_most",
    ),
)
