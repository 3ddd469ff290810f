from coursekit.cli import main

NOTEBOOK = "exercises/02-line-search/02-line-search.ipynb"


def test_init_writes_the_book_and_the_exercises_and_no_solutions(tmp_path):
    assert main(["init", str(tmp_path / "my course")]) == 0
    names = {path.name for path in (tmp_path / "my course").iterdir()}
    assert names == {"_config.yml", "_toc.yml", "book", "exercises"}


def test_a_second_init_restores_missing_files_and_keeps_the_students_work(tmp_path, capsys):
    main(["init", str(tmp_path)])
    (tmp_path / NOTEBOOK).write_text("my work")
    (tmp_path / "_toc.yml").unlink()
    main(["init", str(tmp_path)])
    assert (tmp_path / NOTEBOOK).read_text() == "my work"
    assert (tmp_path / "_toc.yml").exists()
    assert f"Kept your {tmp_path / NOTEBOOK}" in capsys.readouterr().out


def test_init_refuses_a_file(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["init", str(tmp_path / "file")]) == 2
    assert "is a file" in capsys.readouterr().err


def test_init_names_the_current_folder_in_full(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    main(["init", "."])
    (tmp_path / NOTEBOOK).unlink()
    main(["init", "."])
    assert f"Wrote 1 file to {tmp_path.resolve()}\n" in capsys.readouterr().out
