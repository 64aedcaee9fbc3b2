import pytest

from tests.solver.files.texts import read, refusal, table, warned

BODY = "A,5,3 / B,9,1 / C,2,8"
DURATIONS = [[5, 3], [9, 1], [2, 8]]


@pytest.mark.parametrize(
    "text",
    [
        f"Plan for week 12 / job,Cut,Sew / {BODY}",
        f"Exported by,Planning / Week,12 /  / job,Cut,Sew / {BODY}",
        f"General,Details,Details / job,Cut,Sew / {BODY}",
        f",Processing time (h), / job,Cut,Sew / {BODY}",
        f"job,Cut,Sew / ,[h],[h] / {BODY}",
        f"job,Cut,Sew / {BODY} / Grand total,16,12 / Average,5.3,4 / Prepared by planning",
        f"job,Cut,Sew / {BODY} / ,16,12",
        f"job,Cut,Sew / {BODY} / Total (h),16,12",
        f"job,Cut,Sew / {BODY} /  / Draft",
        "job,Cut,Sew / A,5,3 / B,9,1 / May total,14,4 / job,Cut,Sew / C,2,8 / Total,16,12",
        f"Job,1,2 / {BODY}",
        f",1,2 / {BODY}",
        f"Week 12 / {BODY}",
        f"Unnamed: 0,0,1 / {BODY}",
        "0,1 / 5,3 / 9,1 / 2,8",
        "Machine,A,B,C / Saw,5,9,2 / Rivet,3,1,8",
        "Job,A,B,C / M1,5,9,2 / M2,3,1,8",
        ",J1,J2,J3,Total / Kiln,5,9,2,16 / Glaze,3,1,8,12 / Total,8,10,10,28",
        "Order,71,85,64 / Cutting,5,9,2 / Sewing,3,1,8 / Due date,20,30,25",
        ",5011,5019,5026,Sum / Cutting,5,9,2,16 / Sewing,3,1,8,12",
        "Part,WO-1,WO-4,WO-6 / AOI,5,9,2 / ICT,3,1,8",
        "Machine 1,5,9,2 / Machine 2,3,1,8",
    ],
)
def test_titles_totals_and_orientation(text):
    assert read(table(text))[0].durations.tolist() == DURATIONS


def test_skipped_rows_are_told():
    _, notes = read(table(f"Week 12 /  / job,Cut,Sew / {BODY} / Sum,16,12"))
    assert "skipped: row 1 (Week 12), row 7 (Sum)" in notes


@pytest.mark.parametrize("name", ["Total Oil brochure", "Max", "Media", "Summary"])
def test_a_job_may_sound_like_a_total(name):
    assert read(table(f"job,Cut,Sew / {BODY} / {name},7,7"))[0].job_ids[-1] == name


def test_a_first_job_of_one_and_two_is_no_header():
    assert read(table(",Cut,Sew / A,1,2 / B,3,4"))[0].durations.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    "text",
    [
        f"job,Cut,Sew / D,tbd,tbd / {BODY}",
        f"job,Cut,Sew / D,five,six / {BODY}",
        f"job,Cut,Sew / D,, / {BODY}",
        f"job,Cut,Sew / {BODY} / D",
        f"job,Cut,Sew / {BODY} /  / D,tbd,tbd",
        f"D,tbd,4 / {BODY}",
    ],
)
def test_a_job_without_times_is_never_dropped(text):
    assert "(job 'D'): must be a number" in refusal(table(text))


@pytest.mark.parametrize("text", ["5,9,2 / 3,1,8", "Job,1,2,3 / X,5,9,2 / Y,3,1,8"])
def test_an_unclear_orientation_is_refused(text):
    assert "--orientation" in refusal(table(text))
    assert read(table(text), orientation="columns")[0].durations.tolist() == DURATIONS
    assert read(table(text), orientation="rows")[0].durations.T.tolist() == DURATIONS


@pytest.mark.parametrize(
    "text",
    [
        "Part,A,B / Housing,5,3 / Bearing,9,1 / Casing,2,8",
        "Part,Bisque,Glost / M101,5,3 / M102,9,1 / M107,2,8",
    ],
)
def test_jobs_that_sound_like_machines_do_not_turn_the_table(text):
    assert "--orientation" in refusal(table(text))
    shop, _ = read(table(text), orientation="rows", columns={2: "duration", 3: "duration"})
    assert shop.durations.tolist() == DURATIONS


@pytest.mark.parametrize("label", ["Cost per hour", "Max compression", "Ready time", "Deadline"])
def test_a_row_of_settings_is_not_a_job(label):
    text = table(f"job,Cut,Sew / {BODY} / {label},15,20")
    assert f"row 5 ({label}): does not sound like a job" in refusal(text)
    assert read(text, job_column="job")[0].job_ids[-1] == label


@pytest.mark.parametrize("text", ["A,B / 1,3 / 2,2 / 3,1", "1,5,3 / 2,9,1"])
def test_in_a_small_table_a_counter_may_be_a_machine(text):
    assert "counts up as job numbers do" in refusal(table(text))


def test_naming_the_machines_settles_the_orientation():
    text = table("Job,1,2,3 / Bisque,5,9,2 / Glost,3,1,8")
    assert read(text, machines=["Bisque", "Glost"])[0].durations.tolist() == DURATIONS


def test_places_are_the_files_own_when_jobs_are_in_columns():
    said = refusal(table("Machine,A,B,C / M1,5,9,2 / M2,3,1,-8"))
    assert "row 3 (M2), column 4 (job 'C'): must not be negative" in said


def test_coded_jobs_beside_one_known_machine_are_in_rows():
    text = table("Hide,Lime,Fleshing,Sammy,Toggle / P-61,8,3,14,9 / P-62,9,4,16,7")
    assert warned(text)[0].job_ids == ("P-61", "P-62")


def test_an_orientation_that_rests_on_the_shape_alone_is_told():
    text = table(",U,V / W,5,3 / X,9,1 / Y,2,8")
    assert "--orientation columns" in read(text)[1]
    assert read(text, orientation="columns")[0].job_ids == ("U", "V")
    assert "--orientation" not in read(text, orientation="rows")[1]
    assert "--orientation" not in read(f"Job{text}")[1]


@pytest.mark.parametrize("label", ["Yhteensä", "Price list"])
def test_a_row_that_only_adds_up_the_others_is_skipped_with_a_warning(label):
    text = table(f"job,Cut,Sew / {BODY} / {label},16,12")
    shop, said = warned(text)
    assert shop.durations.tolist() == DURATIONS
    assert "--row 5=job" in said
    assert read(text, rows={5: "job"})[0].job_ids[-1] == label


def test_a_job_that_sounds_like_a_price_is_kept_when_jobs_are_in_columns():
    shop, _ = warned(table("Book,Flyer,Price list,Menu / Printing,5,9,2 / Binding,3,1,8"))
    assert shop.job_ids == ("Flyer", "Price list", "Menu")


@pytest.mark.parametrize("cells", ["10-12,5-6", "~10,ca. 5", "10 to 12,5?"])
def test_a_first_job_with_estimates_is_not_the_header(cells):
    assert "row 2, column 2 (Cut)" in refusal(table(f"Thing,Cut,Sew / Door,{cells} / {BODY}"))


def test_a_job_that_is_called_a_quantity_questions_the_orientation():
    text = table(",Roll,Tap,Seal / Qty,3,2,5 / X,17,12,53 / Y,51,16,46 / Z,56,26,41")
    assert "--orientation columns" in warned(text)[1]
