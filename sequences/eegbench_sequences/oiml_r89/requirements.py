"""What OIML R 89 demands, how each demand is met, and the test that shows it."""

from eegbench_sequences import Requirement

_POINTS = "oiml_r89/test_points.py::test_"
_SETTINGS = "oiml_r89/test_settings.py::test_"
_DEFECTS = "oiml_r89/test_defects.py::test_"
_RUNS = "oiml_r89/test_runs.py::test_"
_CALIBRATOR = "oiml_r89/test_calibrator.py::test_"
_TYPING = "running/test_typing_errors.py::test_"
_READINGS = "running/test_readings.py::test_"

REQUIREMENTS = (
    Requirement(
        "1.1, 1.2",
        "Analogue, with 8 channels or more",
        "recorded",
        _SETTINGS + "page_1_names_an_instrument_outside_the_scope",
    ),
    Requirement(
        "2", "Table 1: the clauses of each kind of verification", "measured", _POINTS + "table_1"
    ),
    Requirement(
        "3",
        "Table 2: accuracy of the generators and the divider",
        "recorded",
        "sequences/test_table_2.py::test_a_rack_that_misses_table_2_is_named",
    ),
    Requirement(
        "3",
        "Table 2: a ruler good to 0.1 mm, or 1 %",
        "recorded",
        _READINGS + "the_ruler_is_in_the_budget_and_in_the_list_of_equipment",
    ),
    Requirement("3", "Table 2: balanced outputs, the parts, a 5× magnifier", "left to the lab"),
    Requirement(
        "4.1", "Temperature, pressure, humidity and mains", "asked", _POINTS + "conditions"
    ),
    Requirement(
        "4.1",
        "Wider conditions for a climate or an altitude",
        "deviation",
        _POINTS + "a_lab_at_altitude_widens_the_conditions_as_a_deviation",
    ),
    Requirement(
        "4.2, 4.3",
        "Supply, connections and checked instruments",
        "asked",
        _SETTINGS + "the_operator_confirms_the_supply_the_rack_and_the_warm_up",
    ),
    Requirement(
        "5.1",
        "The manual; no corrosion or damage",
        "asked",
        _RUNS + "the_examination_and_the_trial_can_each_fail_the_eut",
    ),
    Requirement(
        "5.2",
        "Warm-up",
        "asked",
        _SETTINGS + "the_operator_confirms_the_supply_the_rack_and_the_warm_up",
    ),
    Requirement(
        "5.2",
        "Trial of pens, paper, calibration and controls",
        "asked",
        _RUNS + "the_examination_and_the_trial_can_each_fail_the_eut",
    ),
    Requirement(
        "5.3",
        "Three repeats, each within the limits",
        "measured",
        _POINTS + "every_point_has_three_recordings_of_its_own",
    ),
    Requirement(
        "5.3",
        "Every channel at once",
        "measured",
        _RUNS + "a_fault_free_recorder_passes_every_clause",
    ),
    Requirement(
        "5.3",
        "Lengths without the line's thickness",
        "asked",
        _TYPING + "a_worksheet_row_names_its_clause_and_settings",
    ),
    Requirement(
        "5.3",
        "The next lower sensitivity, with the input in proportion",
        "deviation",
        _POINTS + "a_missing_sensitivity_is_replaced_and_its_input_is_scaled",
    ),
    Requirement(
        "5.3.1",
        "Filters that cover the band, shared by later clauses",
        "recorded",
        _SETTINGS + "one_setting_serves_every_clause_that_refers_to_5_3_1",
    ),
    Requirement(
        "5.3.1",
        "Table 3 through Z1, with and without ±300 mV; formula 2",
        "measured",
        _POINTS + "table_3_gives_162_values_for_each_channel",
    ),
    Requirement(
        "5.3.1",
        "Voltage error by formula 1",
        "measured",
        _DEFECTS + "a_defect_is_recovered_and_fails_its_own_channel_only",
    ),
    Requirement(
        "5.3.1",
        "A negative input deflects upwards",
        "measured",
        _DEFECTS + "polarity_dead_pens_and_polarization",
    ),
    Requirement(
        "5.3.2",
        "Six sensitivities within 5 %",
        "measured",
        _DEFECTS + "a_defect_is_recovered_and_fails_its_own_channel_only",
    ),
    Requirement(
        "5.3.3", "Table 4 on the outer channels; formula 5", "measured", _POINTS + "table_4"
    ),
    Requirement(
        "5.3.3", "Interval error by formula 4", "measured", _DEFECTS + "paper_speed_and_marker"
    ),
    Requirement(
        "5.3.4",
        "Ten cycles or more, of 2 mm or more",
        "measured",
        _POINTS + "no_recording_has_fewer_cycles_than_prescribed",
    ),
    Requirement(
        "5.3.4", "Three speeds within 5 %", "measured", _DEFECTS + "paper_speed_and_marker"
    ),
    Requirement(
        "5.3.5",
        "Hysteresis of at most 0.5 mm",
        "measured",
        _DEFECTS + "a_defect_is_recovered_and_fails_its_own_channel_only",
    ),
    Requirement(
        "5.3.5",
        "The bare distance between the baselines",
        "deviation",
        _SETTINGS + "each_departure_from_the_text_is_a_deviation",
    ),
    Requirement(
        "5.3.6", "The levels and sensitivities of Table 5", "measured", _POINTS + "table_5"
    ),
    Requirement(
        "5.3.6",
        "G2 adjusted until the traces match",
        "deviation",
        _CALIBRATOR + "a_rulers_scatter_fails_few_perfect_recorders_and_hides_no_bad_channel",
    ),
    Requirement(
        "5.3.6",
        "G2's frequency adjusted until it matches the marker",
        "deviation",
        _SETTINGS + "each_departure_from_the_text_is_a_deviation",
    ),
    Requirement(
        "5.3.6",
        "Calibrator within 2 %",
        "measured",
        _CALIBRATOR + "a_small_level_is_judged_on_each_channel",
    ),
    Requirement("5.3.6", "Time marker within 2 %", "measured", _DEFECTS + "paper_speed_and_marker"),
    Requirement(
        "5.3.6",
        "No time marker counts as a pass",
        "recorded",
        _SETTINGS + "only_a_missing_time_marker_is_excused",
    ),
    Requirement(
        "5.3.7",
        "Overshoot of at most 10 % by formula 9",
        "measured",
        _DEFECTS + "a_defect_is_recovered_and_fails_its_own_channel_only",
    ),
    Requirement(
        "5.3.7",
        "Each cycle is measured",
        "deviation",
        _SETTINGS + "each_departure_from_the_text_is_a_deviation",
    ),
    Requirement(
        "5.3.8",
        "Time constants within 10 %",
        "measured",
        _DEFECTS + "a_defect_is_recovered_and_fails_its_own_channel_only",
    ),
    Requirement(
        "5.3.8",
        "Every position of the switch",
        "deviation",
        _SETTINGS + "a_constant_too_short_to_read_is_named_and_its_cut_off_still_tested",
    ),
    Requirement(
        "5.3.8",
        "A square wave of 0.1 Hz",
        "deviation",
        _SETTINGS + "a_long_constant_lengthens_the_period_as_a_deviation",
    ),
    Requirement(
        "5.3.9",
        "Nine frequencies, five cycles of each",
        "measured",
        _POINTS + "the_pass_band_is_judged_from_1_to_60_hz_at_the_widest_setting",
    ),
    Requirement(
        "5.3.9",
        "90 to 110 % from 1 to 60 Hz",
        "measured",
        _DEFECTS + "the_pass_band_and_the_cut_offs",
    ),
    Requirement(
        "5.3.9",
        "Every cut-off between 0.9 and 1.1 Fc",
        "measured",
        _POINTS + "every_filter_position_is_tested_around_its_cut_off",
    ),
    Requirement("5.3.9", "The manual gives each filter's whole curve", "left to the lab"),
    Requirement(
        "5.3.10",
        "At least 1 MΩ, with and without ±300 mV",
        "measured",
        _DEFECTS + "a_defect_is_recovered_and_fails_its_own_channel_only",
    ),
    Requirement(
        "5.3.10",
        "Up to 8 channels on a pair; 25 mm of chart",
        "asked",
        _SETTINGS + "the_input_impedance_is_that_of_the_most_channels_on_a_pair",
    ),
    Requirement(
        "5.3.11",
        "At least 10 000 when balanced",
        "measured",
        _DEFECTS + "a_defect_is_recovered_and_fails_its_own_channel_only",
    ),
    Requirement(
        "5.3.11",
        "At least 200 when unbalanced",
        "measured",
        _DEFECTS + "unbalance_fails_a_low_input_impedance",
    ),
    Requirement(
        "5.3.11", "400 mV at the mains frequency", "measured", _POINTS + "signals_and_limits"
    ),
    Requirement(
        "5.3.12",
        "Earthed inputs and the narrowest band",
        "measured",
        _SETTINGS + "the_baseline_is_drawn_behind_the_narrowest_band",
    ),
    Requirement(
        "5.3.12",
        "A line of at most 0.5 mm",
        "measured",
        _DEFECTS + "a_defect_is_recovered_and_fails_its_own_channel_only",
    ),
    Requirement(
        "5.3.13",
        "Drift of at most 1 mm",
        "measured",
        _DEFECTS + "a_defect_is_recovered_and_fails_its_own_channel_only",
    ),
    Requirement(
        "5.3.13, 5.3.14",
        "10 minutes of drift, and 60 s of noise",
        "measured",
        _POINTS + "drift_and_noise_take_their_whole_time",
    ),
    Requirement(
        "5.3.14",
        "The three rules on deflections",
        "measured",
        _DEFECTS + "noise_fails_by_each_of_its_three_rules",
    ),
    Requirement(
        "5.3.14",
        "The span, three sections and the wander",
        "recorded",
        _DEFECTS + "the_span_three_sections_and_the_wander_are_reported",
    ),
    Requirement(
        "5.3.14",
        "Unscreened, untwisted leads of up to 1.5 m",
        "asked",
        _SETTINGS + "the_operator_confirms_the_supply_the_rack_and_the_warm_up",
    ),
    Requirement("5.3.14", "A screened, earthed box", "left to the lab"),
    Requirement(
        "5.3.15",
        "Each channel in turn, earthed through Z1",
        "measured",
        _POINTS + "crosstalk_singles_out_each_channel_in_turn",
    ),
    Requirement(
        "5.3.15",
        "Crosstalk of at most 2 %",
        "measured",
        _DEFECTS + "a_defect_is_recovered_and_fails_its_own_channel_only",
    ),
    Requirement(
        "5.3.15",
        "A sweep by hand from 10 to 40 Hz",
        "deviation",
        _SETTINGS + "each_departure_from_the_text_is_a_deviation",
    ),
    Requirement(
        "5.3.16",
        "1, 5, 20 and 50 kΩ within 10 %",
        "measured",
        _DEFECTS + "a_defect_is_recovered_and_fails_its_own_channel_only",
    ),
    Requirement(
        "5.4",
        "At most 0.1 µA through R8",
        "measured",
        _DEFECTS + "a_defect_is_recovered_and_fails_its_own_channel_only",
    ),
    Requirement(
        "5.3.10, 5.3.11, 5.4",
        "The reference input is tested like the others",
        "deviation",
        _SETTINGS + "each_departure_from_the_text_is_a_deviation",
    ),
    Requirement(
        "6.1", "The report's items a to g", "recorded", _RUNS + "the_report_has_the_items_of_6_1"
    ),
    Requirement(
        "6.2",
        "A certificate has a date of expiry",
        "recorded",
        "documents/test_forms.py::test_certificate_says_where_its_expiry_came_from",
    ),
    Requirement("6.2", "National rules for the certificate", "left to the lab"),
)
