from epsmu.shadowing import shadowing_explained

if __name__ == "__main__":
    with shadowing_explained():
        from epsmu.cli import main

        main()
