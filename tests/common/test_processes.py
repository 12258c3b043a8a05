from multiprocessing.connection import Connection

from gearcert.common.processes import ChildProcess


def test_a_child_runs_its_target_and_answers_through_the_pipe():
    child = ChildProcess(Connection.send, "hello")
    assert child.pipe.recv() == "hello"
    child.end(patience=60)
    assert child.exit_code == 0
