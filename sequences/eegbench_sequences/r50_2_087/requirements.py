"""What R 50.2.087 demands, how each demand is met, and the test that shows it."""

from eegbench_sequences import Requirement

_TABLES = "r50_2_087/test_tables.py::test_"
_DEFECTS = "r50_2_087/test_defects.py::test_"
_FILE = "r50_2_087/test_eut_file.py::test_"
_RUNS = "r50_2_087/test_runs.py::test_"

REQUIREMENTS = (
    Requirement("1", "The interval comes from the type approval", "left to the lab"),
    Requirement(
        "4.1", "Table 1: operations by instrument and kind", "measured", _TABLES + "table_1"
    ),
    Requirement(
        "5.1",
        "Table 2: accuracy of the generator and the PKU",
        "recorded",
        "sequences/test_table_2.py::test_a_rack_that_misses_table_2_is_named",
    ),
    Requirement(
        "5.1",
        "A GF-05, or other means as accurate",
        "measured",
        _RUNS + "a_fault_free_eut_passes_with_its_deviations_recorded",
    ),
    Requirement("5.1", "The PKUs' parts, the ruler and the magnifier", "left to the lab"),
    Requirement(
        "5.1",
        "A periodic verification of the clinic's modes only",
        "deviation",
        _FILE + "a_periodic_verification_covers_only_the_clinics_modes",
    ),
    Requirement(
        "5.1",
        "The documents state those modes",
        "recorded",
        _FILE + "page_1_states_what_was_left_out",
    ),
    Requirement("5.1, 8.4.1.2", "The clinic's signed entry in the manual", "left to the lab"),
    Requirement("6.1", "Electrical safety rules", "left to the lab"),
    Requirement(
        "6.2, 7.2",
        "A certified verifier; verified and prepared means",
        "asked",
        _TABLES + "the_operator_confirms_the_preparations",
    ),
    Requirement(
        "7.1",
        "Temperature, pressure, humidity and mains",
        "asked",
        _TABLES + "conditions_and_table_2",
    ),
    Requirement(
        "7.1",
        "Mains 1 m from the inputs; no interference",
        "asked",
        _TABLES + "the_operator_confirms_the_preparations",
    ),
    Requirement(
        "8.1, 8.2",
        "Inspection and trial",
        "asked",
        _TABLES + "an_analyser_has_a_recorders_trial_and_its_own",
    ),
    Requirement(
        "8.3",
        "An analyser's software, menus and modes",
        "asked",
        _TABLES + "an_analyser_has_a_recorders_trial_and_its_own",
    ),
    Requirement(
        "8.3.2",
        "A failure in 8.1 to 8.3 ends the verification",
        "recorded",
        _RUNS + "a_failed_trial_ends_the_verification",
    ),
    Requirement(
        "8.4.1",
        "Ear and chin sockets; warm-up",
        "asked",
        _TABLES + "the_operator_confirms_the_preparations",
    ),
    Requirement(
        "8.4.1", "An analyser shows 22 ± 5 kΩ", "measured", _DEFECTS + "electrode_impedance"
    ),
    Requirement(
        "8.4.1",
        "It shows at most 1 kΩ for the ears",
        "measured",
        _DEFECTS + "ear_electrode_impedance",
    ),
    Requirement(
        "8.4.1.1.1",
        "Table 3, at every sensitivity",
        "measured",
        _TABLES + "table_3_pairs_each_sensitivity_with_its_level",
    ),
    Requirement(
        "8.4.1.1.1",
        "A recorder 14 mm wide",
        "measured",
        _TABLES + "a_narrow_recorder_draws_its_calibrator_7_mm_high",
    ),
    Requirement(
        "8.4.1.1.1",
        "Calibrator within 5 % on each channel",
        "measured",
        _DEFECTS + "a_recorders_calibrator",
    ),
    Requirement(
        "8.4.1.1.1",
        "A level beyond the PKU's monopolar output",
        "deviation",
        _TABLES + "each_departure_from_the_text_is_a_deviation",
    ),
    Requirement(
        "8.4.1.1.2",
        "A triangle of 50 µV at every speed",
        "measured",
        _TABLES + "signals_and_settings",
    ),
    Requirement(
        "8.4.1.1.2", "Time marks within 2 % on three sections", "measured", _DEFECTS + "time_marks"
    ),
    Requirement(
        "8.4.1.1.2",
        "1 s of marks, on paper under 15 mm/s",
        "deviation",
        _DEFECTS + "time_marks_on_slow_paper",
    ),
    Requirement(
        "8.4.1.1.3",
        "100 ± 5 µV, and within 5 % of the generator",
        "measured",
        _DEFECTS + "an_analysers_calibrator",
    ),
    Requirement(
        "8.4.1.1.3",
        "A period of 200 ± 4 ms",
        "measured",
        _DEFECTS + "an_analysers_calibrator_period",
    ),
    Requirement(
        "8.4.1.1.3",
        "A period within 2 % of the generator's",
        "measured",
        _DEFECTS + "the_calibrators_period_against_the_generators",
    ),
    Requirement(
        "8.4.1.1",
        "The maker's limits for the calibrators",
        "measured",
        _FILE + "a_recorders_limits_may_vary_by_level_and_by_speed",
    ),
    Requirement(
        "8.4.1.2",
        "The settings of Tables 4 to 6, for 10 s",
        "measured",
        _TABLES + "signals_and_settings",
    ),
    Requirement(
        "8.4.1.2",
        "Other settings where those are lacking",
        "deviation",
        _TABLES + "a_missing_filter_is_replaced_by_a_wider_one",
    ),
    Requirement(
        "8.4.1.2",
        "The clinic's own settings",
        "deviation",
        _FILE + "the_clinics_settings_serve_eeg7_alone_and_are_a_deviation",
    ),
    Requirement(
        "8.4.1.2",
        "Half the level on bipolar leads",
        "measured",
        _TABLES + "bipolar_leads_halve_the_generator_and_all_show_record_d",
    ),
    Requirement(
        "8.4.1.2",
        "The calibration signal beside each recording",
        "deviation",
        _TABLES + "each_departure_from_the_text_is_a_deviation",
    ),
    Requirement("8.4.1.2", "Points 0 to 40 all show", "measured", _DEFECTS + "eeg7_shape"),
    Requirement(
        "8.4.1.2",
        "Amplitudes; even leads are mirrored",
        "measured",
        _DEFECTS + "eeg7_amplitudes_and_polarity",
    ),
    Requirement("8.4.1.2", "Intervals", "measured", _DEFECTS + "eeg7_intervals"),
    Requirement(
        "8.4.1.2",
        "The allowances of each table's note 2",
        "measured",
        _TABLES + "limits_and_their_footnotes",
    ),
    Requirement(
        "8.4.1.2",
        "The maker's limits, absolute or relative",
        "measured",
        _FILE + "the_makers_limit_may_vary_by_range",
    ),
    Requirement(
        "8.4.1.3",
        "60 s behind 0.3 s and 30 Hz, with no signal",
        "measured",
        _TABLES + "signals_and_settings",
    ),
    Requirement(
        "8.4.1.3", "Deflections over 4 and 2 µV, and the wander", "measured", _DEFECTS + "noise"
    ),
    Requirement(
        "8.4.1.3",
        "The maker's limit for noise",
        "measured",
        _DEFECTS + "the_makers_limit_for_noise_stands_for_all_three",
    ),
    Requirement("8.4.1.4", "Table 7 within 10 % and 15 %", "measured", _DEFECTS + "spectrum"),
    Requirement(
        "8.4.2", "The programmes of Appendix Б", "asked", _TABLES + "the_programmes_of_the_appendix"
    ),
    Requirement(
        "8.4.2",
        "The waves of Figures Б.1 to Б.5",
        "recorded",
        _TABLES + "a_reconstructed_wave_turns_where_its_table_says_and_nowhere_else",
    ),
    Requirement(
        "8.4.2",
        "Б.3 at 0.2 V and 0.4 Hz",
        "deviation",
        _TABLES + "each_departure_from_the_text_is_a_deviation",
    ),
    Requirement(
        "8.4.2.1", "The shape of each average", "measured", _DEFECTS + "long_latency_potentials"
    ),
    Requirement(
        "8.4.2.2",
        "Amplitudes within Tables Б.1 to Б.5",
        "measured",
        _DEFECTS + "short_latency_potentials",
    ),
    Requirement(
        "8.4.2.3",
        "Latencies within Tables Б.1 to Б.5",
        "measured",
        _DEFECTS + "long_latency_potentials",
    ),
    Requirement(
        "8.4.2.3",
        "The maker's limits for evoked potentials",
        "measured",
        _DEFECTS + "the_makers_limit_decides_a_latency",
    ),
    Requirement(
        "9.1, 9.3",
        "The protocol, and a notice of unfitness",
        "recorded",
        _RUNS + "a_failure_gives_a_protocol_and_a_notice_of_unfitness",
    ),
    Requirement("9.2, 9.3", "Applying or annulling the verification mark", "left to the lab"),
)
