"""Accuracy of 1-NN on JapaneseVowels, whose level carries meaning. The data ship with aeon."""

from aeon.datasets import load_japanese_vowels

from benchmarks.accuracy import Split, compare
from benchmarks.common import print_table


def load(part):
    curves, speakers = load_japanese_vowels(split=part)
    return [curve.T for curve in curves], speakers


def main():
    split = Split(*load("train"), *load("test"))
    results = compare(split, with_plain=True)
    print("\n### Where level carries meaning")
    print_table(["Data set", *results], [["JapaneseVowels", *results.values()]])


if __name__ == "__main__":
    main()
