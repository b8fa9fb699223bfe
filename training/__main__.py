"""Draw examples, train the reader on them, and export it. A run that is stopped goes on from its checkpoint."""

from __future__ import annotations

import argparse
import math
import multiprocessing
import os
import time
from collections.abc import Callable
from pathlib import Path

import torch
from torch import Tensor
from torch.nn import functional

from training.export import export, take_weights
from training.network import COARSE, FINE, Network
from training.pool import CHUNK, Examples, chunks
from training.targets import BOX_WEIGHT, losses

LEARNING_RATE, TUNING_RATE, REPORT_EVERY = 5e-3, 4e-4, 1000
FIRST_SHARE = 0.02  # of the examples, which are drawn before the first step


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--steps", type=int, default=32_000)
    parser.add_argument("--batch", type=int, default=96)
    parser.add_argument("--examples", type=int, default=110_000, help="how many are drawn in all")
    parser.add_argument("--kept", type=int, default=30_000, help="how many are in memory, at 0.3 MB each")
    parser.add_argument("--start", type=Path, help="tune these exported weights, and do not begin from nothing")
    parser.add_argument("--out", type=Path, default=Path("edgetrack/reader/reader.onnx"))
    parser.add_argument("--checkpoint", type=Path, default=Path("build/reader.pt"))
    return parser


def _stepper(network: Network, optimizer: torch.optim.Optimizer, examples: Examples) -> Callable[[Tensor], Tensor]:
    def step(chosen: Tensor) -> Tensor:
        x, overhead, *wanted = examples.batch(chosen)
        with torch.autocast(x.device.type, torch.bfloat16, enabled=x.is_cuda or torch.cpu._is_avx512_bf16_supported()):
            fine, coarse = network(x, overhead)
        parts = losses(functional.pixel_shuffle(fine.float(), 2), wanted[0], FINE)
        parts = parts + losses(coarse.float(), wanted[1], COARSE)
        parts = parts / (sum(planes[:, BOX_WEIGHT].sum() for planes in wanted) + 1)
        optimizer.zero_grad()
        parts.sum().backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 5.0)
        optimizer.step()
        return parts.detach()

    return step


def _recorded(step: Callable[[Tensor], Tensor], chosen: Tensor) -> Callable[[Tensor], Tensor]:
    """On a GPU so small a network waits mostly for Python, unless a whole step is replayed as one graph."""
    with torch.cuda.stream(torch.cuda.Stream()):
        for _ in range(3):
            step(chosen)
    torch.cuda.synchronize()
    with torch.cuda.graph(graph := torch.cuda.CUDAGraph()):
        parts = step(chosen)

    def replay(others: Tensor) -> Tensor:
        chosen.copy_(others)
        graph.replay()
        return parts

    return replay


def main() -> None:
    args, began = _parser().parse_args(), time.monotonic()
    # The workers are forked before PyTorch has threads of its own.
    with multiprocessing.Pool(max(len(os.sched_getaffinity(0)) - 1, 1)) as workers:
        device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
        torch.manual_seed(args.seed)
        torch.set_num_threads(1)  # the other cores draw
        torch.backends.cudnn.benchmark = True
        network, rate = Network(), torch.zeros((), device=device)
        if args.start:
            take_weights(network, args.start)
        network, top_rate = (
            network.to(device, memory_format=torch.channels_last),
            TUNING_RATE if args.start else LEARNING_RATE,
        )
        optimizer = torch.optim.AdamW(network.parameters(), rate, weight_decay=0.03, capturable=rate.is_cuda)
        done = 0
        if args.checkpoint.exists():
            done, weights = torch.load(args.checkpoint, map_location=device)
            network.load_state_dict(weights)

        def drawn_by(step: int) -> int:
            return math.ceil(args.examples * min(FIRST_SHARE + step / args.steps, 1) / CHUNK)

        examples, first = Examples(args.kept, device), max(drawn_by(done) - args.kept // CHUNK, 0)
        supply, step = chunks(workers, args.seed, first, drawn_by(args.steps)), _stepper(network, optimizer, examples)
        mean = torch.zeros(3, device=device)
        for number in range(done, args.steps):
            while first + examples.count // CHUNK < drawn_by(number):
                examples.add(next(supply))
            if rate.is_cuda and number == done:
                torch.cuda.synchronize()
                step = _recorded(step, examples.choose(args.batch))
            rate.fill_(top_rate * min((number - done + 1) / 300, 1, (1 - number / args.steps) / 0.7))
            mean += step(examples.choose(args.batch)) / REPORT_EVERY
            if (number + 1) % REPORT_EVERY == 0:
                score, box, kind = mean.tolist()
                seconds = time.monotonic() - began
                print(
                    f"step {number + 1}, {seconds:.0f} s: score {score:.3f}, box {box:.3f}, class {kind:.3f}",
                    flush=True,
                )
                mean.zero_()
                args.checkpoint.parent.mkdir(exist_ok=True)
                torch.save((number + 1, network.state_dict()), args.checkpoint)
    export(network, args.out)
    args.checkpoint.unlink(missing_ok=True)


if __name__ == "__main__":
    main()
